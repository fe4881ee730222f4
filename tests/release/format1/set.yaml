rtfd: 1
name: An evening
setlist:
  - patches/tape-echo.yaml
  - saved.yaml
  - learned.yaml
channel: 1
midi:
  - {cc: 80, to: host.next}
  - {cc: 21, to: host.level, range: [-12 dB, 0 dB]}
