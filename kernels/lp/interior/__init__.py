"""The inner loops of the interior point method in ``scenarios/interior``.

Read ``tiles`` first, for the equations and the terms that the other modules use. ``central_path``
is one iteration, which calls the passes in ``newton``. ``settings`` has every tuning constant.
"""
