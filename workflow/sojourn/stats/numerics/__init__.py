"""Newton's method and profile-likelihood intervals, shared by the fits. Other searches call `scipy.optimize`."""
