"""`sojourn run --watch`: notice what is saved, and run the jobs that it makes due on workers that stay loaded."""
