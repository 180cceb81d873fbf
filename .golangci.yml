version: "2"
run:
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - wastedassign
  settings:
    depguard:
      # The import table of docs/architecture.md. Of this module, a package may import
      # what its rule allows. A name ending in $ is one package, and in / all below it.
      rules:
        leaves:
          files: ["${config-path}/internal/state/**", "${config-path}/internal/quota/*", "${config-path}/internal/cork/*", "${config-path}/internal/text/**", "${config-path}/internal/testclient/*", "${config-path}/internal/interop/doc.go", "${config-path}/internal/protocol/doc.go", "${config-path}/test/**", "${config-path}/bench/*", "!$test"]
          list-mode: lax
          deny: [&module {pkg: github.com/vauthz/vauthz, desc: it is not in this package's row of the import table}]
        naming:
          files: ["${config-path}/internal/naming/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/internal/text/
        workdir:
          files: ["${config-path}/internal/workdir/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/text/
        entity:
          files: ["${config-path}/entity/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/state/
        authz:
          files: ["${config-path}/authz/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/internal/state/
            - github.com/vauthz/vauthz/internal/text/
        store-and-grantplan:
          files: ["${config-path}/store/*", "${config-path}/internal/grantplan/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/text/
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
        protocol:
          files: ["${config-path}/internal/protocol/*/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/internal/text/
            - github.com/vauthz/vauthz/internal/protocol/wire$
            - github.com/vauthz/vauthz/internal/protocol/privcheck$
        transports:
          files: ["${config-path}/internal/restapi/*", "${config-path}/internal/invsvc/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/naming$
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/internal/protocol/
        wsdl:
          files: ["${config-path}/wsdl/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/protocol/wire$
        explain:
          files: ["${config-path}/explain/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/naming$
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/internal/grantplan$
            - github.com/vauthz/vauthz/internal/text/
        lab:
          files: ["${config-path}/lab/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/explain$
            - github.com/vauthz/vauthz/internal/text/
        activity:
          files: ["${config-path}/internal/activity/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/explain$
        record:
          files: ["${config-path}/internal/activity/record/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/text/
            - github.com/vauthz/vauthz/internal/naming$
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/internal/activity$
            - github.com/vauthz/vauthz/internal/grantplan$
            - github.com/vauthz/vauthz/lab$
        soap-parts:
          files: ["${config-path}/soap/internal/**", "!$test"]
          list-mode: lax
          deny: [*module, {pkg: net/http, desc: a call knows nothing of HTTP}]
          allow:
            - github.com/vauthz/vauthz/internal/quota$
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/internal/protocol/
            - github.com/vauthz/vauthz/soap/internal/signal$
        soap:
          files: ["${config-path}/soap/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/cork$
            - github.com/vauthz/vauthz/internal/quota$
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/internal/protocol/
            - github.com/vauthz/vauthz/internal/activity$
            - github.com/vauthz/vauthz/wsdl$
            - github.com/vauthz/vauthz/soap/internal/
        console:
          files: ["${config-path}/internal/console/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/naming$
            - github.com/vauthz/vauthz/internal/quota$
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/explain$
            - github.com/vauthz/vauthz/lab$
            - github.com/vauthz/vauthz/internal/activity$
            - github.com/vauthz/vauthz/internal/activity/record$
            - github.com/vauthz/vauthz/internal/text/
        roleapi:
          files: ["${config-path}/internal/roleapi/**", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/quota$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/lab$
            - github.com/vauthz/vauthz/internal/state/
            - github.com/vauthz/vauthz/internal/text/
            - github.com/vauthz/vauthz/internal/roleapi$
        interop:
          files: ["${config-path}/internal/interop/*/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/internal/naming$
            - github.com/vauthz/vauthz/internal/interop/importer$
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/explain$
            - github.com/vauthz/vauthz/lab$
            - github.com/vauthz/vauthz/internal/protocol/wire$
            - github.com/vauthz/vauthz/internal/protocol/privcheck$
            - github.com/vauthz/vauthz/internal/activity/record$
            - github.com/vauthz/vauthz/internal/grantplan$
            - github.com/vauthz/vauthz/internal/interop/connect$
            - github.com/vauthz/vauthz/internal/text/
        server:
          files: ["${config-path}/internal/server/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/lab$
            - github.com/vauthz/vauthz/store$
            - github.com/vauthz/vauthz/soap$
            - github.com/vauthz/vauthz/internal/console$
            - github.com/vauthz/vauthz/internal/cork$
            - github.com/vauthz/vauthz/internal/restapi$
            - github.com/vauthz/vauthz/internal/invsvc$
            - github.com/vauthz/vauthz/internal/roleapi$
            - github.com/vauthz/vauthz/internal/roleapi/
            - github.com/vauthz/vauthz/internal/protocol/backend$
        root:
          files: ["${config-path}/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/lab$
            - github.com/vauthz/vauthz/internal/server$
            - github.com/vauthz/vauthz/internal/activity/record$
            - github.com/vauthz/vauthz/internal/protocol/wire$
        vcsim-parts:
          files: ["${config-path}/vcsim/internal/**", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/lab$
            - github.com/vauthz/vauthz/internal/protocol/
        vcsim:
          files: ["${config-path}/vcsim/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/entity$
            - github.com/vauthz/vauthz$
            - github.com/vauthz/vauthz/authz$
            - github.com/vauthz/vauthz/lab$
            - github.com/vauthz/vauthz/internal/server$
            - github.com/vauthz/vauthz/internal/protocol/
            - github.com/vauthz/vauthz/vcsim/internal/
        allservices:
          files: ["${config-path}/vcsim/allservices/*", "!$test"]
          list-mode: lax
          deny: [*module]
          allow:
            - github.com/vauthz/vauthz/vcsim/internal/optional$
        command:
          files: ["${config-path}/cmd/**", "!$test"]
          deny: [{pkg: github.com/vauthz/vauthz/internal/testclient, desc: it is for tests}]
        simulator:
          files: ["!${config-path}/vcsim/**", "!$test"]
          deny:
            - {pkg: github.com/vmware/govmomi/simulator, desc: only vcsim imports the simulator}
            - {pkg: github.com/vmware/govmomi/lookup/simulator, desc: only vcsim imports the simulator}
            - {pkg: github.com/vmware/govmomi/pbm/simulator, desc: only vcsim imports the simulator}
            - {pkg: github.com/vmware/govmomi/ssoadmin/simulator, desc: only vcsim imports the simulator}
            - {pkg: github.com/vmware/govmomi/sts/simulator, desc: only vcsim imports the simulator}
            - {pkg: github.com/vmware/govmomi/vapi/simulator, desc: only vcsim imports the simulator}
        bbolt:
          files: ["!${config-path}/store/*", "!$test"]
          deny: [{pkg: go.etcd.io/bbolt, desc: only store imports bbolt}]
        # A new package gets a rule above, and a line here.
        unlisted:
          deny: [{pkg: github.com/vauthz/vauthz, desc: this package has no row in the import table}]
          files:
            - "!$test"
            - "!${config-path}/cmd/**"
            - "!${config-path}/internal/state/**"
            - "!${config-path}/internal/quota/*"
            - "!${config-path}/internal/cork/*"
            - "!${config-path}/internal/workdir/*"
            - "!${config-path}/internal/naming/*"
            - "!${config-path}/internal/restapi/*"
            - "!${config-path}/internal/invsvc/*"
            - "!${config-path}/internal/text/**"
            - "!${config-path}/internal/testclient/*"
            - "!${config-path}/internal/interop/doc.go"
            - "!${config-path}/internal/protocol/doc.go"
            - "!${config-path}/test/**"
            - "!${config-path}/bench/*"
            - "!${config-path}/entity/*"
            - "!${config-path}/authz/*"
            - "!${config-path}/store/*"
            - "!${config-path}/internal/grantplan/*"
            - "!${config-path}/internal/protocol/*/*"
            - "!${config-path}/wsdl/*"
            - "!${config-path}/explain/*"
            - "!${config-path}/lab/*"
            - "!${config-path}/internal/activity/*"
            - "!${config-path}/internal/activity/record/*"
            - "!${config-path}/soap/internal/**"
            - "!${config-path}/soap/*"
            - "!${config-path}/internal/console/*"
            - "!${config-path}/internal/roleapi/**"
            - "!${config-path}/internal/interop/*/*"
            - "!${config-path}/internal/server/*"
            - "!${config-path}/*"
            - "!${config-path}/vcsim/internal/**"
            - "!${config-path}/vcsim/*"
            - "!${config-path}/vcsim/allservices/*"
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/vauthz/vauthz
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
