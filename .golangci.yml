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
          allow: [crnode/internal/dsp]
        below-the-mac:
          files: ["**/radio/**", "**/hw/**", "!$test"]
          deny:
            - { pkg: crnode/mac, desc: radios lie below the MAC }
            - { pkg: crnode/scheduler, desc: radios know nothing of plans }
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
