# Completion of vauthz for fish.
function __vauthz_complete
    set -l words (commandline -opc)
    set -l word (commandline -ct)
    set -l program (string replace -r '^~/' $HOME/ -- $words[1])
    set -e words[1]
    command -q $program; or return
    set -l lines ($program __complete $words ":$word" 2>/dev/null)
    if test "$lines" = :files
        # What fish offers for a command that it does not know.
        complete -C "__vauthz_files $word"
    else
        string join \n -- $lines
    end
end
complete -c vauthz -f -a '(__vauthz_complete)'
