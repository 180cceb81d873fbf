# Completion of vauthz for PowerShell.
Register-ArgumentCompleter -Native -CommandName vauthz, vauthz.exe -ScriptBlock {
    param($word, $command, $cursor)
    $program = $command.GetCommandName()
    $before = @($command.CommandElements | Select-Object -Skip 1 |
        Where-Object { $_.Extent.EndOffset -lt $cursor } | ForEach-Object { $_.Extent.Text })
    $lines = @(& $program __complete @before ":$word" 2>$null)
    if ($lines -eq ':files') {
        # With no result PowerShell offers files, but not behind "-flag=".
        if ($word -notmatch '^(-[^=]+=)(.*)') { return }
        $flag = $Matches[1]
        $lines = @([System.Management.Automation.CompletionCompleters]::CompleteFilename($Matches[2]) |
            ForEach-Object { $flag + ($_.CompletionText -replace "^(?:& )?'(.*)'$", '$1' -replace "''", "'") })
    }
    if (-not $lines) { return '' }
    foreach ($line in $lines) {
        $candidate, $description = $line -split "`t", 2
        if (-not $description) { $description = $candidate }
        # PowerShell splits -flag=a.b at the dot.
        $text = if ($candidate -match '[^\w.=-]|^-.*\.') { "'" + ($candidate -replace "['\u2018-\u201b]", '$0$0') + "'" } else { $candidate }
        [System.Management.Automation.CompletionResult]::new($text, $candidate, 'ParameterValue', $description)
    }
}
