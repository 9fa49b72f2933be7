"""Shape analysis of curves in any Lie group, after Celledoni, Eslitzbichler and Schmeding.

A curve is an array (frames, ...) of group elements, joined by geodesics. Further axes make it a
curve in a product group, with one norm over all factors.
"""
