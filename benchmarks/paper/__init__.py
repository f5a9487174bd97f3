"""Sets this project's figures beside those of Butler and Siegel's paper."""
