"""Steps that work on whole arrays, each with its compiled code, its NumPy form and its adjoint.

The compiled code is written in the language of ``_machine/translate.py``. Every array in memory
is padded to whole vectors, and a vector may be read from any of its elements.
"""
