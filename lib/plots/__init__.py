"""Pictures and widgets. They read results through the public names, and nothing that computes imports them.

A `plot_` function returns a whole figure, a `draw_` function adds to given axes, and an `explore_` function returns
a figure with sliders.
"""
