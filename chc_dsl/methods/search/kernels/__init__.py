"""The compiled core of the search. `tree.explore` is its way in."""
