package export

import (
	"fmt"
	"strings"

	"github.com/vauthz/vauthz/internal/text/shell"
)

// Each API has two functions, API_held and API_set, which take a principal and whether that is a group.
const govcGlobalFunctions = `role_id() {
	govc role.ls -json -- "$1" | sed -n 's/^ *"[Rr]oleId": *\(-*[0-9]*\).*/\1/p' | grep .
}

# check_global PRINCIPAL GROUP KNOWN...: each KNOWN is a role that it may hold globally, and whether that propagates.
check_global() {
	principal=$1
	found=$("${api}_held" "$1" "$2")
	shift 2
	[ -n "$found" ] || return 0
	for known; do [ "$found" != "$(role_id "${known% *}" 2>/dev/null) ${known##* }" ] || return 0; done
	conflict "$principal has another global permission (role id, propagates): $found"
}

# global PRINCIPAL GROUP ROLE PROPAGATE
global() {
	id=$(role_id "$3")
	"${api}_set" "$1" "$2" "$id" "$4"
}

`

const govcRESTFunctions = `everything='{"type": "GlobalAcl", "id": "GlobalAcl"}'

rest() {
	printf '%s' "$3" | govc session.login -r -X "$1" "/api/vcenter/authorization/permissions$2"
}

rest_principal() {
	if $2; then type=GROUP; else type=USER; fi
	printf '%s\n' "$1" | sed -e 's/[\"]/\\&/g' -e 's/\\\\/", "name": "/' -e "s/.*/{\"type\": \"$type\", \"domain\": \"&\"}/"
}

rest_list() {
	rest POST '?action=list' "{\"filter\": {\"objects\": [$everything], \"principals\": [$(rest_principal "$1" "$2")]}}"
}

# member NAME prints that member of the only item in $reply.
member() {
	printf '%s\n' "$reply" | sed -n "s/.*\"$1\" *: *\"\{0,1\}\([^\",}]*\).*/\1/p"
}

rest_held() {
	reply=$(rest_list "$1" "$2") || exit
	case $(member propagating) in true*) echo "$(member role) Yes" ;; false*) echo "$(member role) No" ;; esac
}

rest_set() {
	reply=$(rest_list "$1" "$2")
	if [ -n "$(member permission)" ]; then
		rest PATCH "/$(member permission | sed 's/\\\\/%5C/g; s|/|%2F|g')" "{\"role\": \"$3\", \"is_propagating\": $4}"
	else
		rest POST '' "{\"object\": $everything, \"principal\": $(rest_principal "$1" "$2"), \"role\": \"$3\", \"propagating\": $4}" >/dev/null
	fi
}

`

const govcMOBFunctions = `# mob PATH ARGUMENT...: govc cannot log in to the Managed Object Browser, so curl does, with govc's settings.
mob() {
	page=$mob_url$1
	shift
	case ${GOVC_INSECURE-} in 1 | [Tt][Rr][Uu][Ee]) set -- -k "$@" ;; esac
	[ -z "${GOVC_TLS_CA_CERTS-}" ] || set -- --cacert "$GOVC_TLS_CA_CERTS" "$@"
	curl -fgsS -b "$cookies" -c "$cookies" "$@" "$page"
}

mob_method='/?moid=authorizationService&method=AuthorizationService.'

mob_login() {
	mob_url=$(govc env GOVC_URL)
	mob_url=$(printf '%s\n' "$mob_url" | sed -e '\|://|!s|^|https://|' -e 's|\(://[^/]*\).*|\1/invsvc/mob3|')
	cookies=$(mktemp)
	trap 'mob /logout >/dev/null 2>&1 || :; rm -f "$cookies"' EXIT
	trap 'exit 1' HUP INT TERM
	# The password goes through a pipe, where no other process sees it.
	nonce=$({ govc env GOVC_USERNAME && govc env GOVC_PASSWORD; } | paste -s -d : - | sed -e 's/[\"]/\\&/g' -e 's/.*/user = "&"/' |
		mob "${mob_method}GetGlobalAccessControlList" -K - | sed -n 's/.*name="vmware-session-nonce" type="hidden" value="\([^"]*\)".*/\1/p')
	[ -n "$nonce" ] || { echo "Cannot log in at $mob_url, which needs curl and govc's user and password." >&2; exit 1; }
}

# mob_call METHOD RESULT ARGUMENT... sets $reply. A fault has the status 200 too, so the page must match RESULT.
mob_call() {
	method=$1 result=$2
	shift 2
	reply=$(mob "$mob_method$method" --data-urlencode "vmware-session-nonce=$nonce" "$@") || exit
	printf '%s\n' "$reply" | grep -q "$result" && return
	printf '%s failed:%s\n' "$method" "$(printf '%s\n' "$reply" | tr '\n' ' ' | sed -e 's/.*Method Invocation Result://' -e 's/<[^>]*>/ /g' | tr -s ' ')" >&2
	exit 1
}

mob_held() {
	mob_call GetGlobalAccessControlList '>val</td>'
	printf '%s\n' "$reply" | tr -d '\r\n' | principal=$1 awk -v group="$2" '
		function text(html,    out, code) {
			while (match(html, /&[#a-z0-9]+;/)) {
				code = substr(html, RSTART + 1, RLENGTH - 2)
				out = out substr(html, 1, RSTART - 1) (code in named ? named[code] : sprintf("%c", substr(code, 2) + 0))
				html = substr(html, RSTART + RLENGTH)
			}
			return out html
		}
		BEGIN { RS = "<"; FS = ">"; named["amp"] = "&"; named["lt"] = "<"; named["gt"] = ">"; named["quot"] = "\"" }
		$1 ~ /^tr/ { cell = 0 }
		$1 ~ /^td/ && ++cell == 1 { name = $2 }
		$1 ~ /^td/ && cell == 3 { row[name] = text($2) }
		$1 ~ /^li/ && name == "roles" && row["group"] == group && tolower(row["name"]) == tolower(ENVIRON["principal"]) {
			print $2, (row["propagate"] == "true" ? "Yes" : "No")
		}'
}

mob_set() {
	name=$(printf '%s\n' "$1" | sed -e 's/&/\&amp;/g' -e 's/</\&lt;/g' -e 's/>/\&gt;/g')
	mob_call AddGlobalAccessControlList 'Method Invocation Result: void' --data-urlencode \
		"permissions=<permissions><principal><name>$name</name><group>$2</group></principal><roles>$3</roles><propagate>$4</propagate></permissions>"
}

`

const govcEitherAPI = `if reply=$(rest POST '?action=list' '{"iterate": {"page_size": 1}}' 2>&1); then
	api=rest
else
	case $reply in *'404 Not Found'*) ;; *) printf '%s\n' "$reply" >&2; exit 1 ;; esac
	api=mob
	mob_login
fi
`

// govcGlobalChecks returns what a script needs for global permissions, and its checks of them.
func (w *work) govcGlobalChecks() string {
	if len(w.globals) == 0 {
		return ""
	}
	var b strings.Builder
	b.WriteString("\n" + govcGlobalFunctions + map[globalAPI]string{
		restAPI:   govcRESTFunctions + "api=rest\n",
		mobAPI:    govcMOBFunctions + "api=mob\nmob_login\n",
		eitherAPI: govcRESTFunctions + govcMOBFunctions + govcEitherAPI,
	}[w.globalAPI()])
	for _, g := range w.globals {
		fmt.Fprintf(&b, "check_global %s %s\n", shell.Quote(g.principal.Name), shellWords(fmt.Sprint(g.principal.Group), w.knownGrants(g), " "))
	}
	return b.String()
}

func govcSetGlobal(g grant) string {
	return fmt.Sprintf("global %s %t %s %t", shell.Quote(g.principal.Name), g.principal.Group, shell.Quote(g.role.Name), g.propagate)
}
