import { useState } from "preact/hooks";
import { useQuery } from "../api/hooks";
import { valuesInWords } from "../api/wording";
import { TextInput } from "../ui/controls";
import { formatDate, words } from "../ui/format";
import { Badge, Card, Notice, Table } from "../ui/layout";
import { usePages } from "../ui/pages";

const TIME_KEYS = ["t", "from", "to", "start"];
/** Their values are names of ours, such as `ankle_toe_index`. */
const NAME_KEYS = ["kind", "protocol"];

/** In a correction, null clears a value. Anywhere else it says that none was given. */
const isCorrection = (action: string) => /\.(update|set)$/.test(action);

function describe(action: string, params: object): string {
  const given = Object.entries(params).filter(([, value]) => value !== null || isCorrection(action));
  const shown = given.map(([key, value]: [string, unknown]) => {
    const isTime = TIME_KEYS.includes(key) && Number(value) > 0;
    if (isTime) return [key === "t" ? "time" : key, formatDate(Number(value))];
    return [key, NAME_KEYS.includes(key) && typeof value === "string" ? words(value) : value];
  });
  return valuesInWords(Object.fromEntries(shown) as object);
}

export function Audit() {
  const [who, setWho] = useState("");
  const { cursor, pager } = usePages<number>(who);
  const { data, error } = useQuery("audit.list", {
    who: who.trim() || null,
    cursor,
    limit: 50,
  });
  return (
    <Card
      title="Audit trail"
      actions={
        <TextInput
          type="search"
          aria-label="Only this token's name"
          placeholder="Who"
          value={who}
          onValue={setWho}
        />
      }
    >
      <p class="muted">Text that could identify a subject is not kept, and stands as “...”.</p>
      <Notice level="bad">{error}</Notice>
      <Table label="Audit trail" columns={["When", "Who", "What", "Details", "Outcome"]}>
        {data?.entries.map((entry) => (
          <tr key={entry.id}>
            <td class="short">{formatDate(entry.t)}</td>
            <td>{entry.who}</td>
            <td>{words(entry.action.replace(".", ": "))}</td>
            <td class="text muted">{describe(entry.action, entry.params)}</td>
            <td>
              {entry.outcome === "ok" ? (
                <Badge level="good" icon="check">
                  Done
                </Badge>
              ) : (
                <Badge level="warn" icon="close">
                  {words(entry.outcome)}
                </Badge>
              )}
            </td>
          </tr>
        ))}
      </Table>
      {data?.entries.length === 0 && <p class="muted">No entries.</p>}
      {pager(data?.next)}
    </Card>
  );
}
