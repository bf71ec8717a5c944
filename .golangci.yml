version: "2"
run:
  tests: true
  build-tags: [promises, sabotage]
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    staticcheck:
      # QF1005 would spell a formula's power out as a product.
      checks: [all, -QF1005]
    depguard:
      # Imports point one way: cmd → internal → mac → radio → sensing → unit, and hw → radio/iq.
      rules:
        public:
          list-mode: lax
          files: ["**/mac/**", "**/radio/**", "**/sensing/**", "**/scheduler/**", "**/hw/**", "!$test"]
          deny:
            - { pkg: crnode/internal, desc: public packages know nothing of scenarios or sockets }
          allow: [crnode/internal/airwire, crnode/internal/baseline, crnode/internal/unpack, crnode/internal/bucket, crnode/internal/channel, crnode/internal/clock, crnode/internal/dsp, crnode/internal/ldpc, crnode/internal/paths, crnode/internal/rtlwire]
        below-the-mac:
          files: ["**/radio/**", "**/hw/**", "!$test"]
          deny:
            - { pkg: crnode/mac, desc: radios lie below the MAC }
            - { pkg: crnode/scheduler, desc: radios know nothing of plans }
        devices:
          files: ["**/hw/**", "!$test"]
          deny:
            - { pkg: crnode/radio/sdr, desc: a device is only a stream of samples }
            - { pkg: crnode/radio/modem, desc: a device is only a stream of samples }
            - { pkg: crnode/sensing, desc: a device is only a stream of samples }
        above-the-devices:
          files: ["**/mac/**", "**/radio/**", "**/sensing/**", "**/scheduler/**", "!$test"]
          deny:
            - { pkg: crnode/hw, desc: only internal packages open devices }
        mac:
          files: ["**/mac/**", "!$test"]
          deny:
            - { pkg: crnode/radio/, desc: the MAC knows no particular radio }
            - { pkg: crnode/scheduler, desc: the MAC only takes grants }
            - { pkg: net, desc: the MAC has no sockets }
        theory:
          files: ["**/sensing/**", "**/scheduler/**", "!$test"]
          deny:
            - { pkg: crnode/mac, desc: the theory knows nothing of the MAC }
            - { pkg: crnode/radio, desc: the theory knows nothing of radios }
            - { pkg: net, desc: the theory knows nothing of sockets }
        # The roles under internal/, from the top. Each may import only those after it.
        experiment:
          files: ["**/internal/**", "!**/internal/cli/**", "!$test"]
          deny:
            - { pkg: crnode/internal/cli, desc: it lies above }
        view:
          files: ["**/internal/view/**", "!$test"]
          deny:
            - { pkg: crnode/internal/experiment, desc: it lies above }
        hub:
          files: ["**/internal/hub/**", "!$test"]
          deny:
            - { pkg: crnode/internal/experiment, desc: it lies above }
            - { pkg: crnode/internal/view, desc: it lies above }
        host:
          files: ["**/internal/host/**", "!$test"]
          deny:
            - { pkg: crnode/internal/experiment, desc: it lies above }
            - { pkg: crnode/internal/view, desc: it lies above }
            - { pkg: crnode/internal/hub, desc: it lies above }
        world:
          files: ["**/internal/world/**", "!$test"]
          deny:
            - { pkg: crnode/internal/experiment, desc: it lies above }
            - { pkg: crnode/internal/view, desc: it lies above }
            - { pkg: crnode/internal/hub, desc: it lies above }
            - { pkg: crnode/internal/host, desc: it lies above }
        wire:
          files: ["**/internal/wire/**", "!$test"]
          deny:
            - { pkg: crnode/internal/experiment, desc: it lies above }
            - { pkg: crnode/internal/view, desc: it lies above }
            - { pkg: crnode/internal/hub, desc: it lies above }
            - { pkg: crnode/internal/host, desc: it lies above }
            - { pkg: crnode/internal/world, desc: it lies above }
        network:
          files: ["**/internal/network/**", "!$test"]
          deny:
            - { pkg: crnode/internal/experiment, desc: it lies above }
            - { pkg: crnode/internal/view, desc: it lies above }
            - { pkg: crnode/internal/hub, desc: it lies above }
            - { pkg: crnode/internal/host, desc: it lies above }
            - { pkg: crnode/internal/world, desc: it lies above }
            - { pkg: crnode/internal/wire, desc: it lies above }
        offline:
          files: ["**/internal/offline/**", "!$test"]
          deny:
            - { pkg: crnode/internal/experiment, desc: it lies above }
            - { pkg: crnode/internal/view, desc: it lies above }
            - { pkg: crnode/internal/hub, desc: it lies above }
            - { pkg: crnode/internal/host, desc: it lies above }
            - { pkg: crnode/internal/world, desc: it lies above }
            - { pkg: crnode/internal/wire, desc: it lies above }
            - { pkg: crnode/internal/network, desc: it lies above }
        leaves:
          list-mode: strict
          files: ["**/internal/baseline/**", "**/internal/bucket/**", "**/internal/child/**", "**/internal/clock/**", "**/internal/dsp/**", "**/internal/histogram/**", "**/internal/ldpc/**", "**/internal/paths/**", "**/internal/rtlwire/**", "**/internal/version/**", "!$test"]
          allow: [$gostd, golang.org/x/sys, crnode/internal/dsp, crnode/radio$, crnode/unit]
        stranger:
          files: ["**/test/stranger/**", "!$test"]
          deny:
            - { pkg: crnode, desc: it is written from the protocol's page alone }
        product:
          files: ["!**/test/**", "!$test"]
          deny:
            - { pkg: crnode/test, desc: only tests use it }
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [crnode]
