package scenarios

import (
	"encoding/json"
	"maps"
	"reflect"
	"slices"

	"github.com/burstq/burstq/queues"
	"github.com/burstq/burstq/sim"
	"github.com/burstq/burstq/sources"
)

// schema is the part of JSON Schema (draft 7) that scenarios need.
type schema struct {
	Draft       string             `json:"$schema,omitempty"`
	Title       string             `json:"title,omitempty"`
	Description string             `json:"description,omitempty"`
	Type        string             `json:"type,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Pattern     string             `json:"pattern,omitempty"`
	Minimum     *int               `json:"minimum,omitempty"`
	Maximum     *int               `json:"maximum,omitempty"`
	Above       *int               `json:"exclusiveMinimum,omitempty"`
	Items       *schema            `json:"items,omitempty"`
	MinItems    int                `json:"minItems,omitempty"`
	Properties  map[string]*schema `json:"properties,omitempty"`
	Names       *schema            `json:"propertyNames,omitempty"`
	Others      *schema            `json:"additionalProperties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	AnyOf       []*schema          `json:"anyOf,omitempty"`
	AllOf       []*schema          `json:"allOf,omitempty"`
	If          *schema            `json:"if,omitempty"`
	Then        *schema            `json:"then,omitempty"`
	Not         *schema            `json:"not,omitempty"`
}

// Schema returns a JSON Schema of scenarios, for editors. It knows keys and types,
// with words in lower case. It requires no parameter, since a sweep may supply it.
func Schema() []byte {
	s := tableSchema(topLayout)
	s.Draft, s.Title = "http://json-schema.org/draft-07/schema#", "burstq scenario"
	s.Properties["format"].Maximum = new(format)
	for _, name := range []string{"slot", "cell"} { // these need their unit
		s.Properties[name].AnyOf = s.Properties[name].AnyOf[1:]
	}
	number, text := &schema{Type: "number"}, &schema{Type: "string"}
	dottedKeys := &schema{Type: "object", Others: &schema{Not: number}}
	digest := closed(map[string]*schema{"file": text, "sha256": text})
	digest.Required = []string{"file", "sha256"}
	for name, extra := range map[string]*schema{
		"sweep":   {Type: "object", Others: either(&schema{Type: "array", MinItems: 1}, rangeSchema(orQuantities(number)), dottedKeys)},
		"point":   {Type: "array", Items: &schema{Type: "object"}},
		"digests": {Type: "array", Items: digest},
	} {
		extra.Description, s.Properties[name] = meaning("", name), extra
	}
	out, _ := json.MarshalIndent(s, "", "  ") // the type always encodes
	return append(out, '\n')
}

func either(of ...*schema) *schema { return &schema{AnyOf: of} }

// orQuantities returns s with a number and its unit allowed wherever a number is.
func orQuantities(s *schema) *schema {
	if s == nil {
		return nil
	}
	if s.Type == "number" || s.Type == "integer" {
		return either(s, &schema{Type: "string", Pattern: `^\s*[+-]?[0-9.][0-9._]*([eE][+-]?[0-9]+)?\s*(1?/|[^0-9.,eE_\s])`})
	}
	wider := *s
	wider.Items, wider.Others = orQuantities(s.Items), orQuantities(s.Others)
	wider.AnyOf, wider.Properties = nil, maps.Clone(s.Properties)
	for _, choice := range s.AnyOf {
		wider.AnyOf = append(wider.AnyOf, orQuantities(choice))
	}
	for _, name := range []string{"from", "to", "step", "rate", "burst", "values"} {
		if inner := s.Properties[name]; inner != nil {
			wider.Properties[name] = orQuantities(inner)
		}
	}
	return &wider
}

// closed is a table with no keys but these.
func closed(properties map[string]*schema) *schema {
	return &schema{Type: "object", Properties: properties, Others: &schema{Not: &schema{}}}
}

// rangeSchema is a range whose ends and step are each a number.
func rangeSchema(number *schema) *schema {
	s := closed(map[string]*schema{"from": number, "to": number, "step": number})
	s.Required = rangeKeys
	return s
}

func tableSchema(layouts ...layout) *schema {
	properties := map[string]*schema{}
	for _, l := range layouts {
		for _, k := range l.keys {
			s := typeSchema(k.field.Type)
			if k.refusesZero() {
				s.Above = new(0)
			}
			if k.isByClass() {
				entry := typeSchema(k.field.Type.Elem())
				s = either(entry, &schema{Type: "object", Others: entry})
			}
			if l.name == measureLayout.name && isNumberList(k.field.Type) {
				s = either(s, rangeSchema(&schema{Type: s.Items.Type}))
			}
			if slices.Contains(quantityKeys, k.name) && k.field.Type != reflect.TypeFor[sources.Shares]() {
				s = orQuantities(s)
			}
			if k.mayBeInfinite() {
				// Editors turn TOML into JSON before they check it, and inf into null.
				s = either(s, &schema{Enum: []string{"inf"}}, &schema{Type: "null"})
			}
			if k.isColumn() {
				s = either(s, &schema{Type: "integer"})
			}
			s.Description, properties[k.name] = meaning(l.name, k.name), s
		}
	}
	return closed(properties)
}

// familySchema is a table whose keys depend on its kind.
func familySchema(family []layout, common ...layout) *schema {
	s := &schema{
		Type:       "object",
		Properties: map[string]*schema{"kind": {Description: meaning("", "kind"), Enum: namesOf(family)}},
	}
	for _, l := range family {
		keys := tableSchema(append([]layout{l}, common...)...)
		keys.Properties["kind"] = &schema{}
		chosen := &schema{Properties: map[string]*schema{"kind": {Enum: []string{l.name}}}, Required: []string{"kind"}}
		s.AllOf = append(s.AllOf, &schema{If: chosen, Then: keys})
	}
	return s
}

// typeSchema mirrors decoder.value.
func typeSchema(t reflect.Type) *schema {
	if words, ok := choices[t]; ok {
		return &schema{Enum: words}
	}
	switch t {
	case reflect.TypeFor[[]sources.Source]():
		return &schema{Type: "object", Others: familySchema(kinds, sourceLayout)}
	case reflect.TypeFor[[]queues.Queue]():
		return &schema{Type: "object", Others: tableSchema(queueLayout)}
	case reflect.TypeFor[[]queues.Pool]():
		return &schema{Type: "object", Others: tableSchema(poolLayout)}
	case reflect.TypeFor[sources.Size]():
		return either(&schema{Type: "number"}, &schema{Enum: []string{"imix"}}, tableSchema(inlineLayouts[t]))
	case reflect.TypeFor[[]approximation]():
		return &schema{Type: "object", Others: tableSchema(approximationLayout)}
	case reflect.TypeFor[formulaText]():
		return either(&schema{Type: "string"}, &schema{Type: "number"})
	case reflect.TypeFor[sim.Measure]():
		return tableSchema(measureLayout)
	case reflect.TypeFor[sim.Run]():
		return tableSchema(runLayout)
	case reflect.TypeFor[sources.Law]():
		return either(&schema{Enum: namesOf(laws)}, familySchema(laws))
	case reflect.TypeFor[sources.Shares](), reflect.TypeFor[map[string]float64]():
		return either(&schema{Type: "string"}, &schema{Type: "object", Others: &schema{Type: "number"}})
	case reflect.TypeFor[[]sources.Shares]():
		return either(typeSchema(t.Elem()), &schema{Type: "array", Items: typeSchema(t.Elem())})
	}
	return kindSchema(t)
}

func kindSchema(t reflect.Type) *schema {
	switch t.Kind() {
	case reflect.Pointer:
		return typeSchema(t.Elem())
	case reflect.Slice:
		return &schema{Type: "array", Items: typeSchema(t.Elem())}
	case reflect.Map:
		s := &schema{Type: "object", Others: typeSchema(t.Elem())}
		if t.Key().Kind() == reflect.Int {
			s.Names = &schema{Pattern: "^(0|[1-9][0-9]*)$"}
		}
		return s
	case reflect.Struct:
		return tableSchema(inlineLayouts[t])
	case reflect.Bool:
		return &schema{Type: "boolean"}
	case reflect.String:
		return &schema{Type: "string"}
	case reflect.Float64:
		return &schema{Type: "number"}
	}
	return &schema{Type: "integer", Minimum: new(0)}
}
