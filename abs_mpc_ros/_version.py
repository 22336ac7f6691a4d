"""The product's version. `setup.py` reads it, and a test holds `package.xml` to it."""

__version__ = "0.1.0"
