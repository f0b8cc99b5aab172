package main

import (
	"bytes"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

const referenceHeader = "<!-- Generated from api/v1alpha1 by `make generate`. DO NOT EDIT. -->\n\n" +
	"# API reference\n\n" +
	"Every field of `ProxyCache` in `proxycache.dev/v1alpha1`. [The resource](resource.md) has examples.\n"

// kubernetesTypes names the fields that Kubernetes documents, so that the reference stops there.
var kubernetesTypes = map[string]string{
	"spec.networkPolicy.from":            "list of NetworkPolicyPeer",
	"spec.pod.affinity":                  "Affinity",
	"spec.pod.securityContext":           "PodSecurityContext",
	"spec.pod.tolerations":               "list of Toleration",
	"spec.pod.topologySpreadConstraints": "list of TopologySpreadConstraint",
	"status.conditions":                  "list of Condition",
}

// reference returns a table of the plain fields of the spec and of the status, and one for each object in them.
func reference(crdYAML []byte) ([]byte, error) {
	resource, err := readSchema(crdYAML)
	if err != nil {
		return nil, err
	}
	out := bytes.NewBufferString(referenceHeader)
	for _, top := range []string{"spec", "status"} {
		all := fieldsOf(top, resource.Properties[top])
		plain := slices.DeleteFunc(slices.Clone(all), func(f field) bool { return len(f.inner) > 0 })
		writeSection(out, field{path: top, schema: resource.Properties[top], inner: plain})
		for _, f := range all {
			if len(f.inner) > 0 {
				writeSection(out, f)
			}
		}
	}
	return out.Bytes(), nil
}

type field struct {
	path, name string
	schema     schema
	required   bool
	inner      []field
}

func fieldsOf(path string, s schema) []field {
	if kubernetesTypes[path] != "" {
		return nil
	}
	if s.Items != nil {
		return fieldsOf(path+"[]", *s.Items.Schema)
	}
	var fields []field
	for _, name := range slices.Sorted(maps.Keys(s.Properties)) {
		f := field{path: path + "." + name, name: name, schema: s.Properties[name], required: slices.Contains(s.Required, name)}
		f.inner = fieldsOf(f.path, f.schema)
		fields = append(fields, f)
	}
	return fields
}

func writeSection(out *bytes.Buffer, section field) {
	fmt.Fprintf(out, "\n## %s\n\n%s\n\n", section.path, section.description())
	out.WriteString("| Field | Type | Default | Description |\n| --- | --- | --- | --- |\n")
	var writeRows func([]field)
	writeRows = func(fields []field) {
		for _, f := range fields {
			name := strings.TrimPrefix(strings.TrimPrefix(f.path, section.path), ".")
			fmt.Fprintf(out, "| `%s` | %s | %s | %s |\n", name, f.typeName(), f.defaultValue(), f.description())
			writeRows(f.inner)
		}
	}
	writeRows(section.inner)
}

func (f field) typeName() string {
	s := f.schema
	switch {
	case kubernetesTypes[f.path] != "":
		return kubernetesTypes[f.path]
	case len(s.Enum) > 0:
		var values []string
		for _, value := range s.Enum {
			values = append(values, code(value.Raw))
		}
		return strings.Join(values, ", ")
	case s.XIntOrString:
		return "quantity"
	case s.AdditionalProperties != nil:
		return "map of strings"
	case s.Items != nil:
		return "list of " + s.Items.Schema.Type + "s"
	case s.Minimum != nil && s.Maximum != nil:
		return fmt.Sprintf("%s, %.0f to %.0f", s.Type, *s.Minimum, *s.Maximum)
	}
	return s.Type
}

func (f field) defaultValue() string {
	switch value := f.schema.Default; {
	case f.required && strings.HasPrefix(f.path, "spec"):
		return "required"
	case value == nil || string(value.Raw) == "{}":
		return ""
	default:
		return code(value.Raw)
	}
}

func code(jsonValue []byte) string { return "`" + strings.Trim(string(jsonValue), `"`) + "`" }

var firstWord = regexp.MustCompile(`^\w+`)

// description spells the field's name, with which a Go comment starts, as a manifest does.
func (f field) description() string {
	text := strings.Join(strings.Fields(f.schema.Description), " ")
	if word := firstWord.FindString(text); strings.EqualFold(word, strings.ReplaceAll(f.name, "-", "")) {
		text = "`" + f.name + "`" + text[len(word):]
	}
	return text
}
