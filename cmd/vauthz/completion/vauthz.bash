# Completion of vauthz for bash.
_vauthz() {
	# Bash breaks words at = : and @ too. Join the pieces that no space parts.
	local line=${COMP_LINE:0:COMP_POINT} words=() piece
	for piece in "${COMP_WORDS[@]:0:COMP_CWORD+1}"; do
		if [[ ${#words[@]} == 0 || $line == [[:space:]]* ]]; then
			words+=('')
			line=${line#"${line%%[![:space:]]*}"}
		fi
		words[${#words[@]} - 1]+=${line:0:${#piece}}
		line=${line:${#piece}}
	done

	local word=${words[${#words[@]} - 1]} candidate
	local kept=${word%"$2"} # bash replaces only the last piece
	COMPREPLY=()
	while IFS=$'\t' read -r candidate _; do
		[[ $candidate == :files ]] && return
		printf -v candidate %q "${candidate:${#kept}}"
		COMPREPLY+=("$candidate")
	done < <("${1/#\~\//$HOME/}" __complete "${words[@]:1:${#words[@]}-2}" ":${word#[\"\']}" 2>/dev/null)
	compopt +o default 2>/dev/null # bash 3 has no compopt, and so offers files wherever nothing else fits
	return 0
}
complete -o default -F _vauthz vauthz
