#compdef vauthz
# Completion of vauthz for zsh.
_vauthz() {
	local line description
	local -a candidates
	for line in ${(f)"$(${(Q)~words[1]} __complete "${(@Q)words[2,CURRENT-1]}" ":${(Q)PREFIX}" 2>/dev/null)"}; do
		if [[ $line == :files ]]; then
			compset -P 1 '-*='
			_files
			return
		fi
		description=${line#*$'\t'}
		candidates+=("${${line%%$'\t'*}//:/\\:}${description:+:$description}")
	done
	_describe vauthz candidates -M 'm:{a-zA-Z}={A-Za-z}'
}

# As a file in $fpath this is the function's body. Otherwise it is being loaded.
if [[ $funcstack[1] == _vauthz ]]; then
	_vauthz "$@"
else
	compdef _vauthz vauthz
fi
