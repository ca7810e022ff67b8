version: "2"

run:
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - bodyclose
    - errorlint
    - gocognit
    - gocritic
    - gosec
    - misspell # With no locale, so British and American spellings both pass.
    - modernize
    - noctx
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
  settings:
    gocognit:
      min-complexity: 25
    gosec:
      excludes:
        - G104 # errcheck reports the same.
        - G304 # Every file that is opened is named by the admin.
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
    rules:
      # Tests and their servers hold sample passwords, run programs and use seeded randomness.
      - path: _test\.go|^internal/testserver/
        linters: [gosec]

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes: [github.com/scimgate/scimgate]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
