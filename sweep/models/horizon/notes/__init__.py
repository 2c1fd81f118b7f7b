"""The notes that depend on a case's plan.

Each note names a convention that changed the answer, or a figure that means something other than it
seems, and the way out. One cause gets one note. ``study`` lists the checks that are made.
"""
