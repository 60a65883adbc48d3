/** Computes an examination from a stored session. It is no dialog, since its spans are dragged on the charts. */
import { useState } from "preact/hooks";
import { call, type Params, type FieldValues } from "../api/client";
import { useAction } from "../api/hooks";
import type { ExamKind, Session } from "../api/types";
import type { Range } from "../charts/LiveChart";
import { keyOf, useProtocols, type Offer } from "../lab-protocols/state";
import { sourcesOf, streamLabel } from "../live/channels";
import { go } from "../state/router";
import { Button, Check, Labelled, Select } from "../ui/controls";
import { FieldForm } from "../ui/Fields";
import { words } from "../ui/format";
import { Notice } from "../ui/layout";
import { FurtherDevices } from "./DeviceFields";
import { PartList, spanText, type Part } from "./PartList";
import { ExaminerInput, lastExaminer, PlaceFields, requestOf, type Place } from "./setup";
import { typeset } from "./wording";

interface Props {
  session: Session;
  range: Range | null;
  onClose: () => void;
}

type Channels = Record<string, string | undefined>;
type Choice = readonly [string | undefined, string];

const AUTOMATIC: Choice = [undefined, "Choose automatically"];
/** A part's examination begins this much earlier, for the resting level that it is compared with. */
const LEAD_S = 10;

/** Each channel by its label. Its device and stream are added where the label alone leaves a doubt. */
function channelChoices({ devices, streams }: Session): Choice[] {
  const all = streams.flatMap((stream) => sourcesOf(stream.device, [stream]));
  const sources = [...new Map(all.map((source) => [source.key, source])).values()];
  return sources.map((source) => {
    const isAmbiguous =
      devices.length > 1 || sources.some((other) => other !== source && other.label === source.label);
    return [source.key, isAmbiguous ? `${source.label} (${streamLabel(source)})` : source.label];
  });
}

/** For an imported file, whose columns have names of their own. */
function ChannelFields({
  session,
  kind,
  channels,
  onChannels,
}: {
  session: Session;
  kind: ExamKind;
  channels: Channels;
  onChannels: (channels: Channels) => void;
}) {
  const choices = [AUTOMATIC, ...channelChoices(session)];
  return (
    <details>
      <summary>Channels</summary>
      <div class="stack">
        {kind.inputs.map((input) => (
          <Labelled label={typeset(kind.input_labels[input] ?? input)}>
            <Select
              value={channels[input]}
              choices={choices}
              onValue={(path) => onChannels({ ...channels, [input]: path })}
            />
          </Labelled>
        ))}
      </div>
    </details>
  );
}

function spanOf(kind: ExamKind, parts: Part[], range: Range | null): Partial<Range> {
  if (!kind.has_parts) return range ?? [];
  if (!parts.length) throw new Error("Drag a range on the charts and add it, once for each limb or task.");
  return [Math.min(...parts.map(({ from }) => from)) - LEAD_S, Math.max(...parts.map(({ to }) => to))];
}

/** A span that is marked by hand is analysed with this much around it, for the rest and the recovery. */
const AROUND_S = 45;

function markedSpanOf({ replaceable_input: input }: ExamKind, range: Range | null) {
  if (!input || !range) throw new Error("Drag a range on the charts first.");
  const [from, to] = range;
  return {
    from: from - AROUND_S,
    to: to + AROUND_S,
    points: { [input.from_point]: from, [input.to_point]: to },
  };
}

function KindForm({ session, range, kind, onClose }: Props & { kind: Offer }) {
  const [device, setDevice] = useState(
    session.devices.find(({ driver }) => driver && driver === kind.driver)?.name,
  );
  const [further, setFurther] = useState<string[]>([]);
  const devices = device ? [device, ...further.filter((name) => name !== device)] : [];
  const [examiner, setExaminer] = useState(lastExaminer.value);
  const [place, setPlace] = useState<Place>({});
  const [values, setValues] = useState<FieldValues>({});
  const [parts, setParts] = useState<Part[]>([]);
  const [channels, setChannels] = useState<Channels>({});
  const [isMarked, setMarked] = useState(false);
  const action = useAction();
  // Durations and the choice of limbs steer a guided course; here the recording has settled them.
  const fields = kind.has_parts ? [] : kind.params.filter(({ unit }) => unit !== "s");

  async function compute() {
    const [from, to] = spanOf(kind, parts, range);
    const stored = {
      session: session.id,
      devices: device ? devices : undefined,
      from,
      to,
      channels,
      parts: kind.has_parts ? parts : undefined,
      ...(isMarked && markedSpanOf(kind, range)),
    } satisfies Partial<Params<"exam.start">>;
    const exam = await call("exam.start", {
      ...requestOf(kind, place, fields, values),
      ...stored,
      examiner: examiner.trim(),
    });
    lastExaminer.value = examiner.trim();
    go("exams", exam.id);
  }

  return (
    <>
      {session.devices.length > 1 && (
        <Labelled label="Device">
          <Select
            value={device}
            choices={[AUTOMATIC, ...session.devices.map(({ name }): Choice => [name, name])]}
            onValue={setDevice}
          />
        </Labelled>
      )}
      <FurtherDevices
        offered={session.devices.map(({ name }) => name)}
        chosen={devices}
        onChosen={(names) => setFurther(names.slice(1))}
        most={kind.max_devices}
      />
      <ExaminerInput value={examiner} onValue={setExaminer} />
      <PlaceFields kind={kind} place={place} onPlace={setPlace} />
      <FieldForm
        fields={fields}
        values={values}
        onValue={(key, value) => setValues((known) => ({ ...known, [key]: value }))}
      />
      {kind.has_parts ? (
        <PartList kind={kind} start={session.start} range={range} parts={parts} onParts={setParts} />
      ) : (
        <Notice>
          {range
            ? `${isMarked ? "Around" : "Over"} the selected range, ${spanText(range, session.start)}.`
            : "Over the whole session. Drag on the charts for a part of it."}
        </Notice>
      )}
      {kind.protocol && (
        <small>
          The steps follow each other from its start. In the results, each can be dragged to its place.
        </small>
      )}
      {kind.replaceable_input && (
        <Check checked={isMarked} onValue={setMarked}>
          The range marks “{words(kind.replaceable_input.from_point)}” and “
          {words(kind.replaceable_input.to_point)}”, so the channel “{kind.replaceable_input.label}” is not
          needed
        </Check>
      )}
      <ChannelFields session={session} kind={kind} channels={channels} onChannels={setChannels} />
      <Notice level="bad">{action.error}</Notice>
      <div class="row end">
        <Button onClick={onClose}>Cancel</Button>
        <Button kind="primary" disabled={action.state === "busy"} onClick={() => action.run(compute)}>
          Compute
        </Button>
      </div>
    </>
  );
}

/** What is usually made of a recording that has such a channel. */
const KINDS_BY_CHANNEL: Record<string, RegExp> = {
  hyperaemia: /^(flow|perfusion|perfusion_pu)$/,
  nirs_occlusion: /^(o2hb|sto2|smo2|tsi|toi|rso2)(_|$)/,
};

function likelyKind(kinds: ExamKind[], { devices, streams }: Session): ExamKind | undefined {
  const channels = streams.flatMap((stream) => stream.channels);
  const isOfBoard = (kind: ExamKind) =>
    devices.some(({ driver }) => driver && driver === kind.driver) ||
    streams.some(({ name }) => name === kind.inputs[0]);
  const hasChannel = (kind: ExamKind) => channels.some(({ name }) => KINDS_BY_CHANNEL[kind.name]?.test(name));
  return kinds.find(isOfBoard) ?? kinds.find(hasChannel) ?? kinds.at(-1);
}

export function ExamFromSession({ kinds, ...props }: Props & { kinds: ExamKind[] }) {
  const [name, setName] = useState(likelyKind(kinds, props.session)?.name);
  const offered = [...kinds, ...useProtocols().offers];
  const kind = offered.find((each) => keyOf(each) === name);
  return (
    <div class="stack">
      <Labelled label="Examination">
        <Select
          value={name}
          choices={offered.map((each) => [keyOf(each), each.title] as const)}
          onValue={setName}
        />
      </Labelled>
      {kind && <KindForm key={name} kind={kind} {...props} />}
    </div>
  );
}
