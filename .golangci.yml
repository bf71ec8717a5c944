version: "2"
run:
  tests: true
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
          allow: [crnode/internal/clock, crnode/internal/dsp, crnode/internal/rtlwire]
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
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [crnode]
