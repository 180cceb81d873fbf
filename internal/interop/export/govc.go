package export

import (
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/text/shell"
)

const govcFunctions = `set -eu
conflicts=

conflict() {
	printf '%s\n' "$1" >&2
	conflicts=yes
}

# check_role new|existing NAME KNOWN...: each KNOWN is a list of privileges that the role may have now.
check_role() {
	age=$1 name=$2
	shift 2
	if ! found=$(govc role.ls -- "$name" 2>&1); then
		case $age:$found in new:*'" not found') return ;; esac
		printf '%s\n' "$found" >&2
		exit 1
	fi
	found=$(printf '%s\n' "$found" | LC_ALL=C sort | paste -s -d ' ' -)
	for known; do [ "$found" != "$known" ] || return 0; done
	conflict "The role $name exists with other privileges: $found"
}

# check_permission ENTITY TYPE PRINCIPAL KNOWN...: each KNOWN is a role that it may hold there, and whether that propagates.
check_permission() {
	entity=$1 type=$2 principal=$3
	shift 3
	case $entity in /*) ref=$(govc find -i -maxdepth 0 "$entity") ;; *) ref=$entity ;; esac
	case ${ref#Vmware} in "$type":*) ;; *) conflict "$entity is $ref, not a $type" ;; esac
	found=$(govc permissions.ls -i -a=false "$ref")
	found=$(printf '%s\n' "$found" | column="  $ref  " principal=$principal awk '
		(at = index($0, ENVIRON["column"])) {
			role = substr($0, 1, at); sub(/ +$/, "", role)
			holder = substr($0, at + length(ENVIRON["column"])); gsub(/^ +| +(Yes|No)$/, "", holder)
			if (tolower(holder) == tolower(ENVIRON["principal"])) print role, $NF
		}')
	for known; do found=$(printf '%s\n' "$found" | grep -vFx -- "$known" || :); done
	[ -z "$found" ] || conflict "$principal has another permission on $entity (role, propagates): $found"
}

role() {
	if govc role.ls -- "$1" >/dev/null 2>&1; then govc role.update -- "$@"; else govc role.create -- "$@"; fi
}

`

const govcVerdict = `if [ -n "$conflicts" ] && [ "${VAUTHZ_FORCE-}" != 1 ]; then
	echo 'Nothing was changed. Mend the lab, or set VAUTHZ_FORCE=1 to go on.' >&2
	exit 1
fi

`

// Govc returns a shell script that may be run again.
func Govc(state, base *authz.State) string {
	w := survey(state, base)
	var b strings.Builder
	b.WriteString("#!/bin/sh\n" + w.header(checksFirst) + govcFunctions)
	for _, role := range w.roles {
		fmt.Fprintf(&b, "check_role new %s\n", shellWords(role.Name, w.knownPrivileges(role), " "))
	}
	for _, role := range w.borrowed {
		fmt.Fprintf(&b, "check_role existing %s\n", shellWords(role.Name, w.knownPrivileges(role), " "))
	}
	for _, g := range w.grants {
		target := w.govcTarget(g)
		if state.Tree().HasNamesake(g.on) {
			// An id from another vCenter could be anything's, so it must be at that path.
			shared := shell.Quote(literalPath(path.Dir(w.path(g))))
			fmt.Fprintf(&b, "govc ls -i %s | grep -qFx -- %s || { echo %[1]s is not %[2]s >&2; exit 1; }\n", shared, target)
		}
		fmt.Fprintf(&b, "check_permission %s %s %s\n", target, family(g.on.Kind), shellWords(g.principal.Name, w.knownGrants(g), " "))
	}
	b.WriteString(w.govcGlobalChecks() + govcVerdict)
	for _, role := range w.roles {
		fmt.Fprintf(&b, "role %s\n", shellWords(role.Name, role.Privileges, " \\\n\t"))
	}
	for _, g := range w.grants {
		b.WriteString(w.govcSet(g) + "\n")
	}
	for _, g := range w.globals {
		b.WriteString(govcSetGlobal(g) + "\n")
	}
	return b.String()
}

func shellWords(first string, rest []string, separator string) string {
	return strings.Join(quoteAll(slices.Concat([]string{first}, rest), shell.Quote), separator)
}

func (w *work) govcSet(g grant) string {
	return fmt.Sprintf("govc permissions.set -principal %s -group=%t -role %s -propagate=%t %s",
		shell.Quote(g.principal.Name), g.principal.Group, shell.Quote(g.role.Name), g.propagate, w.govcTarget(g))
}

func (w *work) govcTarget(g grant) string {
	if w.state.Tree().HasNamesake(g.on) {
		return shell.Quote(string(g.on.Kind) + ":" + g.on.ID)
	}
	return shell.Quote(literalPath(w.path(g)))
}

var globEscaper = strings.NewReplacer("*", `\*`, "?", `\?`, "[", `\[`)

// literalPath keeps govmomi's finder from reading a path as a pattern, or a name as a step upwards.
func literalPath(inventoryPath string) string {
	steps := strings.Split(globEscaper.Replace(inventoryPath), "/")
	for i, step := range steps {
		if step == "." || step == ".." || step == "..." {
			steps[i] = strings.Repeat("[.]", len(step))
		}
	}
	return strings.Join(steps, "/")
}
