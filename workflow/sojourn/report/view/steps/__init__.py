"""For each step that needs one, a subclass of `StepView` with its tables and the choices behind its sentences.

The step's partial, in templates/steps/, is given an instance as `step`. `views.py` lists the classes.
"""
