"""Newton's method, BFGS and profile-likelihood intervals. Searches in one variable call `scipy.optimize`."""
