"""The effect along other columns than those of the fit: subgroups and the screen."""
