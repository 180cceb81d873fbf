# The Debian and RPM packages. Paths start at the top of the repository, and ../main.go sets the variables.
name: vauthz
arch: ${PACKAGE_ARCH}
version: ${PACKAGE_VERSION}
release: 1
section: admin
maintainer: vauthz
homepage: https://github.com/vauthz/vauthz
license: Apache-2.0
description: |-
  vCenter's authorization without a vCenter
  Serves the vSphere API with roles, permissions and inheritance enforced, says
  why a call was denied, and works out the smallest role that a tool needs.
rpm:
  buildhost: localhost # not the name of whoever's machine built it
contents:
  - {src: "${PACKAGE_FOLDER}/vauthz", dst: /usr/bin/vauthz, expand: true, file_info: {mode: 0755}}
  - {src: LICENSE, dst: /usr/share/doc/vauthz/copyright, packager: deb, file_info: &text {mode: 0644}}
  - {src: LICENSE, dst: /usr/share/licenses/vauthz/LICENSE, packager: rpm, type: license, file_info: *text}
  - {src: "${PACKAGE_FOLDER}/THIRD-PARTY", dst: /usr/share/doc/vauthz/THIRD-PARTY, expand: true, packager: deb, file_info: *text}
  - {src: "${PACKAGE_FOLDER}/THIRD-PARTY", dst: /usr/share/licenses/vauthz/THIRD-PARTY, expand: true, packager: rpm, file_info: *text}
  - {dst: /usr/share/licenses/vauthz, packager: rpm, type: dir}
  - {src: cmd/vauthz/completion/vauthz.bash, dst: /usr/share/bash-completion/completions/vauthz, file_info: *text}
  - {src: cmd/vauthz/completion/vauthz.fish, dst: /usr/share/fish/vendor_completions.d/vauthz.fish, file_info: *text}
  - {src: cmd/vauthz/completion/vauthz.zsh, dst: /usr/share/zsh/vendor-completions/_vauthz, packager: deb, file_info: *text}
  - {src: cmd/vauthz/completion/vauthz.zsh, dst: /usr/share/zsh/site-functions/_vauthz, packager: rpm, file_info: *text}
