"""Newton's method and profile-likelihood intervals. Searches in one variable call `scipy.optimize`."""
