"""Compiled Markov moves. Each leaves prior x likelihood^beta unchanged on one rung.

A move is one file that ends in a ``site.Move``. A sampler puts it in its Plan, and nothing else
needs to know of it.
"""
