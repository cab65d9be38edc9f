import { types } from 'node:util';
import type * as ClassValidator from 'class-validator';
import type { ValidatorConstraintInterface } from 'class-validator';
import type { ValidationMetadata } from 'class-validator/types/metadata/ValidationMetadata';
import { misconfigured } from '../../errors';
import { type AbstractClass, type Class, lineage } from '../../support';
import { exempted } from './presence';
import { withEmailShortcut } from './email-shortcut';
import { withReplacement } from './stricter';

export type { ValidationMetadata };

// The package's index loads every validator, and phone number tables, which an app without DTOs has no use for.
const { getMetadataStorage } = require('class-validator/cjs/metadata/MetadataStorage') as typeof ClassValidator;

/** One class-validator rule on one property. */
export interface Rule {
  /** Such as `minLength`. It becomes the failure's `type`. */
  name: string;
  metadata: ValidationMetadata;
  validatorClass: Class<ValidatorConstraintInterface>;
  /** Whether it says so, or its `validate` is an `async` method. Another may still return a promise. */
  isAsync: boolean;
  /** The instance that class-validator itself would use. */
  shared(): ValidatorConstraintInterface;
}

export interface PropertyValidation {
  rules: Rule[];
  /** From `@IsOptional` and `@ValidateIf`. Unless all hold, the property goes unchecked. */
  conditions: ValidationMetadata[];
  nested: ValidationMetadata | undefined;
  /** From `@Allow`. */
  allowances: ValidationMetadata[];
}

function ownMetadata(type: AbstractClass): ValidationMetadata[] {
  // The public look-up scans every registered class, and drops inherited rules.
  const { validationMetadatas } = getMetadataStorage() as unknown as {
    validationMetadatas: Map<unknown, ValidationMetadata[]>;
  };
  // All copies of the package share the store that the first one made, and an old version keeps a list there.
  if (Array.isArray(validationMetadatas))
    throw misconfigured(
      'FW_DUPLICATE_PACKAGE',
      'An old copy of class-validator was loaded first, and its records cannot be read.\n' +
        'Find it with npm ls class-validator, and update it to 0.14.2 or later.',
    );
  return validationMetadatas.get(type) ?? [];
}

function rulesOf(metadata: ValidationMetadata): Rule[] {
  if (!metadata.constraintCls) return [];
  return getMetadataStorage()
    .getTargetValidatorConstraints(metadata.constraintCls)
    .map((constraint) => {
      const isAsync = constraint.async || types.isAsyncFunction(constraint.target.prototype.validate);
      const build = (): ValidatorConstraintInterface => {
        const validator = withReplacement(constraint.name, constraint.instance);
        return isAsync ? validator : withEmailShortcut(constraint.name, metadata.constraints, validator);
      };
      let shared: ValidatorConstraintInterface | undefined;
      return {
        name: constraint.name || metadata.type,
        metadata,
        validatorClass: constraint.target as Rule['validatorClass'],
        isAsync,
        shared: () => {
          shared ??= build();
          return shared;
        },
      };
    });
}

let builtInNames: Set<unknown> | undefined;

/** Whether the rule is class-validator's own, and so is synchronous and looks at nothing but the value. */
export function isBuiltIn({ name, isAsync }: Rule): boolean {
  // The package exports each rule's name as a constant.
  builtInNames ??= new Set(Object.values(require('class-validator') as typeof ClassValidator));
  return !isAsync && builtInNames.has(name);
}

function restates({ name, metadata }: Rule, inherited: Rule): boolean {
  return name !== 'customValidation' && name === inherited.name && !metadata.each === !inherited.metadata.each;
}

/** A subclass adds to its parent's rules, and replaces those that it states again. */
export function validationOf(type: AbstractClass): Map<string, PropertyValidation> {
  const properties = new Map<string, PropertyValidation>();
  for (const owner of lineage(type).reverse()) {
    const grouped = new Map<string, ValidationMetadata[]>();
    for (const each of ownMetadata(owner))
      grouped.set(each.propertyName, [each, ...(grouped.get(each.propertyName) ?? [])]);

    for (const [property, own] of grouped) {
      const inherited = properties.get(property);
      const rules = own.flatMap(rulesOf);
      const conditions = own.filter((each) => each.type === 'conditionalValidation');
      const isRequired = rules.some(({ name, metadata }) => name === 'isDefined' && !metadata.each);
      const kept = inherited?.conditions.filter((each) => !isRequired || exempted(each) === 'some') ?? [];
      const allowances = own.filter((each) => each.type === 'whitelistValidation');
      properties.set(property, {
        allowances: allowances.length > 0 ? allowances : (inherited?.allowances ?? []),
        rules: [...(inherited?.rules.filter((rule) => !rules.some((each) => restates(each, rule))) ?? []), ...rules],
        conditions: conditions.length > 0 ? conditions : kept,
        nested: own.find((each) => each.type === 'nestedValidation') ?? inherited?.nested,
      });
    }
  }
  return properties;
}

export function hasValidation(type: AbstractClass): boolean {
  return lineage(type).some((owner) => ownMetadata(owner).length > 0);
}

/** Records a field's validation in class-validator, as decorators on the class would have. */
export function recordValidation(target: AbstractClass, validation: PropertyValidation): void {
  const { conditions, rules, allowances, nested } = validation;
  const all = new Set([...conditions, ...rules.map(({ metadata }) => metadata), ...allowances, nested ?? []].flat());
  // Decorators run from the bottom up.
  for (const metadata of [...all].reverse()) getMetadataStorage().addValidationMetadata({ ...metadata, target });
}
