version: "2"
linters:
  default: standard
  enable: [depguard, errorlint, misspell, unconvert, unparam, wastedassign]
  settings:
    # Imports point one way: cmd, report and study, optimize, filter, model, io, kernel, graph.
    depguard:
      rules:
        graph:
          files: ["**/internal/graph/**"]
          deny:
            - {pkg: github.com/kfest/kfest, desc: graph imports nothing of kfest}
        kernel:
          files: ["**/internal/kernel/**"]
          list-mode: lax
          allow: [github.com/kfest/kfest/internal/graph]
          deny: &upward
            - {pkg: github.com/kfest/kfest, desc: "imports point only down; see docs/architecture.md"}
        io:
          files: ["**/internal/io/**"]
          list-mode: lax
          allow: [github.com/kfest/kfest/internal/io]
          deny: *upward
        model:
          files: ["**/internal/model/**"]
          deny:
            - &filter {pkg: github.com/kfest/kfest/internal/filter, desc: imports point only down}
            - &optimize {pkg: github.com/kfest/kfest/internal/optimize, desc: imports point only down}
            - &report {pkg: github.com/kfest/kfest/internal/report, desc: imports point only down}
            - &study {pkg: github.com/kfest/kfest/internal/study, desc: imports point only down}
        filter:
          files: ["**/internal/filter/**"]
          deny: [*optimize, *report, *study]
        optimize:
          files: ["**/internal/optimize/**"]
          deny: [*report, *study]
        report:
          files: ["**/internal/report/**"]
          deny: [*study]
        study:
          files: ["**/internal/study/**"]
          deny: [*report]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
