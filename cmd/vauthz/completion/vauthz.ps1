# Completion of vauthz for PowerShell.
Register-ArgumentCompleter -Native -CommandName vauthz, vauthz.exe -ScriptBlock {
    param($word, $command, $cursor)
    $program = $command.GetCommandName()
    $before = @($command.CommandElements | Select-Object -Skip 1 |
        Where-Object { $_.Extent.EndOffset -lt $cursor } | ForEach-Object { $_.Extent.Text })
    # With no result, PowerShell offers files.
    & $program __complete @before ":$word" 2>$null | Where-Object { $_ -ne ':files' } | ForEach-Object {
        $candidate, $description = $_ -split "`t", 2
        if (-not $description) { $description = $candidate }
        $text = if ($candidate -match '\s|^-.*\.') { "'$candidate'" } else { $candidate }
        [System.Management.Automation.CompletionResult]::new($text, $candidate, 'ParameterValue', $description)
    }
}
