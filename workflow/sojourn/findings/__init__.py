"""What the results say, as data: which findings there are, with their answers, ranks and sentences."""
