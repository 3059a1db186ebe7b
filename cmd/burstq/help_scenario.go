package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/burstq/burstq/scenarios"
	"github.com/spf13/cobra"
)

func init() { commands = append(commands, (*app).scenarioTopic) }

const scenarioIntroduction = `A scenario is a TOML file that names the traffic, the queues, and what to measure:

  time = "continuous"

  [source.users]
  kind = "poisson"
  load = "8 Gb/s"
  size = "imix"

  [queue.port]
  rate = "10 Gb/s"
  capacity = "30 kB"

Numbers may all be bare, or all have units. load is a rate, and capacity includes
the packet in service. burstq example lists scenarios to start from.
`

// scenarioTopic is a page of help, and no command. Its keys come from the schema, so it lacks none.
func (a *app) scenarioTopic() *cobra.Command {
	topic := &cobra.Command{Use: "scenario", Short: "The keys of a scenario file"}
	topic.SetHelpFunc(func(*cobra.Command, []string) { fmt.Fprint(a.stdout, scenarioHelp()) })
	return topic
}

// keySchema is what the help needs of a JSON Schema.
type keySchema struct {
	Description string
	Enum        []string
	Properties  map[string]*keySchema
	Others      *keySchema `json:"additionalProperties"`
	AllOf       []struct{ If, Then *keySchema }
}

func scenarioHelp() string {
	var top keySchema
	_ = json.Unmarshal(scenarios.Schema(), &top) // it is our own
	kinds := top.Properties["source"].Others.AllOf
	common := maps.Clone(kinds[0].Then.Properties)
	for _, kind := range kinds {
		maps.DeleteFunc(common, func(name string, _ *keySchema) bool { return kind.Then.Properties[name] == nil })
	}
	delete(common, "kind")
	text := scenarioIntroduction + keyList("At the top", top.Properties) + keyList("[source.NAME], of any kind", common)
	for _, kind := range kinds {
		own := kind.Then.Properties
		maps.DeleteFunc(own, func(name string, _ *keySchema) bool { return common[name] != nil || name == "kind" })
		text += keyList(fmt.Sprintf("[source.NAME] with kind = %q", kind.If.Properties["kind"].Enum[0]), own)
	}
	for _, table := range []string{"queue", "pool", "approximation"} {
		text += keyList("["+table+".NAME]", top.Properties[table].Others.Properties)
	}
	for _, table := range []string{"measure", "run"} {
		text += keyList("["+table+"]", top.Properties[table].Properties)
	}
	return text
}

func keyList(title string, keys map[string]*keySchema) string {
	var list strings.Builder
	fmt.Fprintf(&list, "\n%s:\n", title)
	for _, name := range slices.Sorted(maps.Keys(keys)) {
		fmt.Fprintf(&list, "  %-17s %s", name, keys[name].Description)
		if words := keys[name].Enum; words != nil {
			fmt.Fprintf(&list, " (%s)", strings.Join(words, ", "))
		}
		list.WriteByte('\n')
	}
	return list.String()
}
