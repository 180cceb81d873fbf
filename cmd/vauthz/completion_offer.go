package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/vauthz/vauthz/authz"
	"github.com/vauthz/vauthz/internal/interop/readiness"
	"github.com/vauthz/vauthz/internal/naming"
)

// completeVerb is what the completion scripts call. Its arguments are the words before the cursor's, and then
// that word behind a colon, since PowerShell drops an empty argument. It prints a line of word, tab and
// description for each candidate, or the line ":files" to leave the word to the shell.
const completeVerb = "__complete"

// cursor stands in for the word being typed. No real argument can hold a NUL.
const cursor = "\x00"

type candidate struct{ word, description string }

// An offer is what may stand at one place of a command line.
type offer struct {
	candidates []candidate
	files      bool // if no candidate fits
}

func printCompletions(args []string) int {
	if len(args) == 0 {
		return exitError
	}
	o := complete(args[:len(args)-1], strings.TrimPrefix(args[len(args)-1], ":"))
	for _, c := range o.candidates {
		fmt.Printf("%s\t%s\n", c.word, c.description)
	}
	if o.files && len(o.candidates) == 0 {
		fmt.Println(":files")
	}
	return 0
}

// complete returns what word may become, after the arguments before it.
func complete(before []string, word string) (o offer) {
	switch {
	case len(before) == 0:
		o = commandOffer()
		o.add("help", "list the commands, or explain one")
	case len(before) == 1 && before[0] == "help":
		o = commandOffer()
	default:
		if i := slices.IndexFunc(commands, func(c *command) bool { return c.name == before[0] }); i >= 0 {
			o = commands[i].offer(before[1:], word)
		}
	}
	o.candidates = slices.DeleteFunc(o.candidates, func(c candidate) bool {
		return !strings.HasPrefix(strings.ToLower(c.word), strings.ToLower(word))
	})
	return o
}

// offer lets the command's own parser say what the word is: a flag, a flag's value or an argument.
func (c *command) offer(before []string, word string) offer {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	c.prepare(flags)
	var owner *flag.Flag // of the value at the cursor
	flags.VisitAll(func(f *flag.Flag) { f.Value = probe{f, isSwitch(f), &owner} })
	parseWith := func(last string) ([]string, error) { return c.parse(flags, append(slices.Clip(before), last)) }

	lead := ""
	if strings.HasPrefix(word, "-") {
		if name, _, hasValue := strings.Cut(word, "="); hasValue {
			lead = name + "="
		} else if _, err := parseWith("-h"); errors.Is(err, flag.ErrHelp) {
			return flagOffer(flags).behind(word[:len(word)-len(strings.TrimLeft(word, "-"))])
		}
	}
	plain, err := parseWith(lead + cursor)
	switch {
	case err != nil:
		return offer{}
	case owner != nil:
		return valueOffer(owner).behind(lead)
	}
	return argumentOffer(c.placeholder(flags, len(plain)-1))
}

// A probe takes any value for a flag, and notes whether that was the cursor.
type probe struct {
	flag     *flag.Flag
	isSwitch bool
	owner    **flag.Flag
}

func (p probe) String() string   { return "" }
func (p probe) IsBoolFlag() bool { return p.isSwitch }

func (p probe) Set(value string) error {
	if value == cursor {
		*p.owner = p.flag
	}
	return nil
}

func isSwitch(f *flag.Flag) bool {
	value, ok := f.Value.(interface{ IsBoolFlag() bool })
	return ok && value.IsBoolFlag()
}

// placeholder returns what the synopsis calls the argument at an index, or "" if it has none there.
func (c *command) placeholder(flags *flag.FlagSet, index int) string {
	words := strings.Fields(strings.NewReplacer("[", "", "]", "", "(", "", ")", "").Replace(c.synopsis))
	for i := 0; i < len(words); i++ {
		name, repeats := strings.CutSuffix(words[i], "...")
		switch {
		case strings.HasPrefix(name, "-"):
			if f := flags.Lookup(name[1:]); f != nil && !isSwitch(f) {
				i++
			}
		case slices.Contains([]string{"|", "SOURCE", "MODEL", "FLAGS"}, name): // these stand for flags
		case index == 0 || repeats:
			return name
		default:
			index--
		}
	}
	return ""
}

func commandOffer() (o offer) {
	for _, c := range commands {
		o.add(c.name, c.summary)
	}
	return o
}

func flagOffer(flags *flag.FlagSet) (o offer) {
	flags.VisitAll(func(f *flag.Flag) {
		_, usage := flag.UnquoteUsage(f)
		o.add(f.Name, usage)
	})
	return o
}

func valueOffer(f *flag.Flag) (o offer) {
	switch kind, _ := flag.UnquoteUsage(f); {
	case isSwitch(f):
		return oneOf("false", "true")
	case f.Name == "api-version":
		return oneOf(authz.APIVersions()...)
	case f.Name == "format":
		return oneOf(append(slices.Sorted(maps.Keys(exportScripts)), "lab")...)
	case f.Name == "profile":
		for _, p := range readiness.Profiles() {
			o.add(p.Name, p.Product)
		}
		o.files = true
	default:
		o.files = kind == "file" || kind == "folder"
	}
	return o
}

func argumentOffer(placeholder string) (o offer) {
	switch placeholder {
	case "PRIVILEGE", "WORDS":
		for _, p := range findPrivileges("", nil) {
			o.add(p.ID, naming.LabelOf(p.ID).String())
		}
	case "ACTION":
		return oneOf(slices.Sorted(maps.Keys(accountOperands))...)
	case completionCommand.synopsis:
		return oneOf(slices.Sorted(maps.Keys(completionScripts))...)
	case "FILE", "OUT", "OLD", "NEW", "COMMAND":
		o.files = true
	}
	return o
}

func oneOf[S ~string](words ...S) (o offer) {
	for _, word := range words {
		o.add(string(word), "")
	}
	return o
}

func (o *offer) add(word, description string) {
	o.candidates = append(o.candidates, candidate{word, description})
}

// behind puts lead in front of every candidate.
func (o offer) behind(lead string) offer {
	led := offer{files: o.files}
	for _, c := range o.candidates {
		led.add(lead+c.word, c.description)
	}
	return led
}
