version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, misspell, unconvert, unparam, wastedassign]
  settings:
    # Imports point only down the table in docs/architecture.md.
    depguard:
      rules:
        numbers:
          files: ["**/internal/numbers/**"]
          list-mode: lax
          deny: &upward
            - {pkg: github.com/kfest/kfest, desc: "imports point only down; see docs/architecture.md"}
        graph:
          files: ["**/internal/graph/**"]
          list-mode: lax
          deny: *upward
        kernel:
          files: ["**/internal/kernel/**"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
          deny: *upward
        io:
          files: ["**/internal/io/**"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/io
          deny: *upward
        model:
          files: ["**/internal/model/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
          deny: *upward
        simulate:
          files: ["**/internal/simulate/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
            - github.com/kfest/kfest/internal/simulate
          deny: *upward
        filter:
          files: ["**/internal/filter/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
            - github.com/kfest/kfest/internal/simulate
            - github.com/kfest/kfest/internal/filter
          deny: *upward
        likelihood:
          files: ["**/internal/likelihood/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
            - github.com/kfest/kfest/internal/simulate
            - github.com/kfest/kfest/internal/filter
            - github.com/kfest/kfest/internal/likelihood
          deny: *upward
        optimize:
          files: ["**/internal/optimize/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
            - github.com/kfest/kfest/internal/simulate
            - github.com/kfest/kfest/internal/filter
            - github.com/kfest/kfest/internal/likelihood
            - github.com/kfest/kfest/internal/optimize
          deny: *upward
        inference:
          files: ["**/internal/inference/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
            - github.com/kfest/kfest/internal/simulate
            - github.com/kfest/kfest/internal/filter
            - github.com/kfest/kfest/internal/likelihood
            - github.com/kfest/kfest/internal/optimize
            - github.com/kfest/kfest/internal/inference
          deny: *upward
        results:
          files: ["**/internal/results/**"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
            - github.com/kfest/kfest/internal/simulate
            - github.com/kfest/kfest/internal/filter
            - github.com/kfest/kfest/internal/likelihood
            - github.com/kfest/kfest/internal/optimize
            - github.com/kfest/kfest/internal/inference
            - github.com/kfest/kfest/internal/results
          deny: *upward
        report:
          files: ["**/internal/report/**"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
            - github.com/kfest/kfest/internal/simulate
            - github.com/kfest/kfest/internal/filter
            - github.com/kfest/kfest/internal/likelihood
            - github.com/kfest/kfest/internal/optimize
            - github.com/kfest/kfest/internal/inference
            - github.com/kfest/kfest/internal/results
            - github.com/kfest/kfest/internal/report
          deny: *upward
        study:
          files: ["**/internal/study/**"]
          list-mode: lax
          allow:
            - github.com/kfest/kfest/internal/numbers
            - github.com/kfest/kfest/internal/graph
            - github.com/kfest/kfest/internal/kernel
            - github.com/kfest/kfest/internal/io
            - github.com/kfest/kfest/internal/model
            - github.com/kfest/kfest/internal/simulate
            - github.com/kfest/kfest/internal/filter
            - github.com/kfest/kfest/internal/likelihood
            - github.com/kfest/kfest/internal/optimize
            - github.com/kfest/kfest/internal/inference
            - github.com/kfest/kfest/internal/results
            - github.com/kfest/kfest/internal/study
          deny: *upward
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
