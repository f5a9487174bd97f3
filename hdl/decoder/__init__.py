"""The whole decoder: lanes that take one circulant in each clock cycle, on a schedule fixed beforehand."""
