sources += files(
  get_option('checks') ? 'checked/debug.f90' : 'unchecked/debug.f90',
  'bounds.f90',
  'channel.f90',
  'control.f90',
  'kinds.f90',
  'memory.f90',
  'result.f90',
  'status.f90',
  'text.f90',
  'watchdog.f90',
  'workers.f90',
)
