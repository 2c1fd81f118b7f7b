"""The inner loops of the interior point method in ``scenarios/interior``.

Read ``tiles`` first, for the equations and the terms that the other modules use. ``central_path``
is one iteration, which calls the passes in ``newton``. Those factorise by ``elimination``, and
large tiles also by ``dense_front`` and ``blocks``. ``settings`` has every tuning constant.
"""
