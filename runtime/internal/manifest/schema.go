package manifest

import (
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"k8s.io/apiextensions-apiserver/pkg/apis/apiextensions"
	apiextensionsv1 "k8s.io/apiextensions-apiserver/pkg/apis/apiextensions/v1"
	structuralschema "k8s.io/apiextensions-apiserver/pkg/apiserver/schema"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/cel"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/defaulting"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/listtype"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/objectmeta"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/schema/pruning"
	"k8s.io/apiextensions-apiserver/pkg/apiserver/validation"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/util/validation/field"
	celconfig "k8s.io/apiserver/pkg/apis/cel"
)

//go:embed schema.json
var schemaJSON []byte

// schema is the CRD's schema in the three forms that the API server derives from it.
type schema struct {
	structural *structuralschema.Structural
	openAPI    validation.SchemaValidator
	rules      *cel.Validator
}

// crd compiles the schema on first use, so that client commands do not pay for it.
var crd = sync.OnceValue(func() *schema {
	s, err := compile(schemaJSON)
	if err != nil {
		panic(fmt.Sprintf("compile the embedded schema: %v", err))
	}
	return s
})

func compile(data []byte) (*schema, error) {
	var versioned apiextensionsv1.JSONSchemaProps
	if err := json.Unmarshal(data, &versioned); err != nil {
		return nil, err
	}
	var props apiextensions.JSONSchemaProps
	if err := apiextensionsv1.Convert_v1_JSONSchemaProps_To_apiextensions_JSONSchemaProps(&versioned, &props, nil); err != nil {
		return nil, err
	}
	structural, err := structuralschema.NewStructural(&props)
	if err != nil {
		return nil, err
	}
	openAPI, _, err := validation.NewSchemaValidator(&props)
	if err != nil {
		return nil, err
	}
	return &schema{structural, openAPI, cel.NewValidator(structural, true, celconfig.PerCallLimit)}, nil
}

// pruneAndDefault removes unknown fields from object, returning their paths, and sets its defaults.
func (s *schema) pruneAndDefault(object *unstructured.Unstructured) ([]string, error) {
	_, _, unknown, err := objectmeta.GetObjectMetaWithOptions(object.Object, objectmeta.ObjectMetaOptions{ReturnUnknownFieldPaths: true})
	if err != nil {
		return nil, fmt.Errorf("metadata: %w", err)
	}
	track := structuralschema.UnknownFieldPathOptions{TrackUnknownFieldPaths: true}
	unknown = append(unknown, pruning.PruneWithOptions(object.Object, s.structural, true, track)...)
	defaulting.PruneNonNullableNullsWithoutDefaults(object.Object, s.structural)
	defaulting.Default(object.Object, s.structural)
	return unknown, nil
}

// describeUnknown names the field at path, and the fields that could stand in its place.
func (s *schema) describeUnknown(path string) string {
	problem := fmt.Sprintf("unknown field %q", path)
	steps := strings.Split(path, ".")
	parent := *s.structural
	for _, step := range steps[:len(steps)-1] {
		name, _, _ := strings.Cut(step, "[")
		if parent = parent.Properties[name]; parent.Items != nil {
			parent = *parent.Items
		}
	}
	if len(parent.Properties) == 0 {
		return problem
	}
	return fmt.Sprintf("%s (the fields there are %s)", problem, strings.Join(slices.Sorted(maps.Keys(parent.Properties)), ", "))
}

func (s *schema) validate(object *unstructured.Unstructured) error {
	problems := validation.ValidateCustomResource(nil, object.Object, s.openAPI)
	problems = append(problems, listtype.ValidateListSetsAndMaps(nil, s.structural, object.Object)...)
	if object.GetName() == "" {
		problems = append(problems, field.Required(field.NewPath("metadata", "name"), "write a name such as my-cache"))
	}
	// The rules take for granted the types and lengths that the checks above enforce.
	if len(problems) == 0 {
		problems, _ = s.rules.Validate(context.Background(), nil, s.structural, object.Object, nil, celconfig.RuntimeCELCostBudget)
	}
	if len(problems) == 0 {
		return nil
	}

	messages := make([]string, len(problems))
	for i, problem := range problems {
		messages[i] = strings.TrimPrefix(problem.Error(), "<nil>: ")
	}
	slices.Sort(messages)
	return errors.New(strings.Join(messages, "; "))
}
