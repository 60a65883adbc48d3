/** The editor's steps, which can be added, moved, duplicated and removed. */
import { useLayoutEffect, useRef } from "preact/hooks";
import { Button, Check, Labelled, Select, TextArea, TextInput } from "../ui/controls";
import { MAX_TEXT, MAX_TITLE, newStep, referenceOf, type Draft, type DraftStep } from "./draft";

const ENDINGS = [
  ["s", "After seconds"],
  ["min", "After minutes"],
  ["press", "With a press"],
] as const;

interface FieldsProps {
  step: DraftStep;
  isReference: boolean;
  onStep: (change: Partial<DraftStep>) => void;
  onReference: () => void;
}

function StepFields({ step, isReference, onStep, onReference }: FieldsProps) {
  return (
    <div class="step-fields">
      <Labelled label="Title">
        <TextInput maxLength={MAX_TITLE} value={step.title} onValue={(title) => onStep({ title })} />
      </Labelled>
      <Labelled label="Ends">
        <Select value={step.ending} choices={ENDINGS} onValue={(ending) => onStep({ ending })} />
      </Labelled>
      {step.ending === "press" ? (
        <Labelled label="Button">
          <TextInput
            maxLength={MAX_TITLE}
            placeholder="Next step"
            value={step.button}
            onValue={(button) => onStep({ button })}
          />
        </Labelled>
      ) : (
        <Labelled label={`Duration (${step.ending})`}>
          <TextInput inputMode="decimal" value={step.length} onValue={(length) => onStep({ length })} />
        </Labelled>
      )}
      <Labelled label="Instruction">
        <TextArea
          rows={2}
          maxLength={MAX_TEXT}
          value={step.instruction}
          onValue={(instruction) => onStep({ instruction })}
        />
      </Labelled>
      <div class="row step-roles">
        <label class="check">
          <input type="radio" name="reference" checked={isReference} onChange={onReference} />
          <span>Reference</span>
        </label>
        <Check checked={step.hasCuff} onValue={(hasCuff) => onStep({ hasCuff })}>
          A cuff is on
        </Check>
        <Check checked={step.hasKeyFigures} onValue={(hasKeyFigures) => onStep({ hasKeyFigures })}>
          Key figures
        </Check>
      </div>
    </div>
  );
}

interface Props {
  draft: Draft;
  maxSteps: number;
  isEditable: boolean;
  onChange: (change: Partial<Draft>) => void;
}

function StepButtons({ draft: { steps }, maxSteps, onChange, step }: Props & { step: DraftStep }) {
  const index = steps.indexOf(step);
  const others = steps.filter((other) => other !== step);
  const insert = (list: DraftStep[], at: number, added: DraftStep) =>
    onChange({ steps: [...list.slice(0, at), added, ...list.slice(at)] });
  return (
    <div class="step-buttons">
      <Button
        kind="quiet"
        icon="up"
        label={`Move step ${index + 1} up`}
        disabled={index === 0}
        onClick={() => insert(others, index - 1, step)}
      />
      <Button
        kind="quiet"
        icon="copy"
        label={`Duplicate step ${index + 1}`}
        disabled={steps.length >= maxSteps}
        onClick={() => insert(steps, index + 1, newStep(step))}
      />
      <Button
        kind="quiet"
        icon="down"
        label={`Move step ${index + 1} down`}
        disabled={index === others.length}
        onClick={() => insert(others, index + 1, step)}
      />
      <Button
        kind="quiet"
        icon="trash"
        label={`Remove step ${index + 1}`}
        disabled={others.length === 0}
        onClick={() => onChange({ steps: others })}
      />
    </div>
  );
}

export function StepList(props: Props) {
  const { draft, isEditable, onChange } = props;
  const newest = useRef<HTMLFieldSetElement>(null);
  const newestKey = Math.max(...draft.steps.map(({ key }) => key));
  const seenKey = useRef(newestKey);
  // A step that was just added may lie outside the view.
  useLayoutEffect(() => {
    if (newestKey > seenKey.current) newest.current?.querySelector("input")?.focus();
    seenKey.current = Math.max(seenKey.current, newestKey);
  }, [newestKey]);
  const changeStep = (step: DraftStep, change: Partial<DraftStep>) =>
    onChange({ steps: draft.steps.map((each) => (each === step ? { ...step, ...change } : each)) });
  return (
    <>
      {draft.steps.map((step, index) => (
        <fieldset
          key={step.key}
          ref={step.key === newestKey ? newest : undefined}
          class="protocol-step"
          aria-label={`Step ${index + 1}`}
          disabled={!isEditable}
        >
          <span class="step-number">{index + 1}</span>
          <StepFields
            step={step}
            isReference={step === referenceOf(draft)}
            onStep={(change) => changeStep(step, change)}
            onReference={() => onChange({ reference: step.key })}
          />
          {isEditable && <StepButtons {...props} step={step} />}
        </fieldset>
      ))}
    </>
  );
}
