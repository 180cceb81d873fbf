package importer

import (
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// This form is the role facts as ansible prints them, after a host's name or as YAML. Plain JSON is JSON.

var (
	roleFacts  = regexp.MustCompile(`local_role_(info|facts)"?:`)
	taskResult = regexp.MustCompile(`(?ms)=> *(\{[ \t]*$.*?^\}|\{[^\n]*\}[ \t]*$|$(\n +[^\n]*)+)`)
)

// maxYAML bounds what the parser builds.
const maxYAML = 16 << 20

func isAnsibleOutput(d document) bool {
	return !isJSON(d) && len(d.text) <= maxYAML && roleFacts.MatchString(d.text)
}

func ansibleRows(d document) ([]row, error) {
	for _, match := range taskResult.FindAllStringSubmatchIndex(d.text, -1) {
		if result := d.text[match[2]:match[3]]; roleFacts.MatchString(result) {
			d.text = strings.Repeat("\n", strings.Count(d.text[:match[2]], "\n")) + result
			break
		}
	}
	if isJSON(d) {
		return jsonRows(d)
	}
	var root yaml.Node
	if err := yaml.Unmarshal([]byte(d.text), &root); err != nil || len(root.Content) == 0 {
		return nil, errorAt(d.line(0), "invalid YAML (%v); save the facts with to_nice_json", err)
	}
	return treeRows(d, fromYAML(root.Content[0], 0))
}

// fromYAML takes an alias for null, which a role's privileges are then refused as.
func fromYAML(y *yaml.Node, depth int) *node {
	n := &node{line: y.Line}
	switch {
	case depth > maxDepth:
	case y.Kind == yaml.ScalarNode && y.Tag != "!!null":
		n.shape, n.text = isScalar, y.Value
	case y.Kind == yaml.SequenceNode:
		n.shape = isArray
		for _, item := range y.Content {
			n.children = append(n.children, fromYAML(item, depth+1))
		}
	case y.Kind == yaml.MappingNode:
		n.shape = isObject
		for pair := range slices.Chunk(y.Content, 2) {
			child := fromYAML(pair[1], depth+1)
			child.key, n.children = pair[0].Value, append(n.children, child)
		}
	}
	return n
}
