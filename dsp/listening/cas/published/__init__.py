"""The detector of Lozano's thesis: segments of low IF dispersion, classified by an SVM."""
