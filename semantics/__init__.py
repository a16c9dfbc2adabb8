"""The let-calculus, its meaning under any arrow (Fig. 2), and the Python front end."""
