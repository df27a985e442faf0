"""A naive second implementation of the analyses, and random models to compare it on.

It is dense NumPy throughout, and takes nothing from the package but its element matrices.
"""
