/** The alarms' screen: those shown now, each device's limits, and the history. `#/alarms/NAME` picks a device. */
import { useQuery } from "../api/hooks";
import type { Alarm } from "../api/types";
import { sentence } from "../api/wording";
import type { ScreenProps } from "../shell/screens";
import { measuringDevices } from "../state/devices";
import { go, href } from "../state/router";
import { Select } from "../ui/controls";
import { formatDate, formatDuration, words } from "../ui/format";
import { Card, Notice, Page, Table } from "../ui/layout";
import { usePages } from "../ui/pages";
import { AlarmRow, BAR_ROWS } from "./AlarmBar";
import { Limits } from "./Limits";
import { PriorityMark, titleOf, worstOf } from "./marks";
import { alarms } from "./state";

const PAGE_SIZE = 25;
const COLUMNS = ["Raised", "Priority", "Device", "Alarm", "Worst", "Lasted", "State"];

function HistoryRow({ alarm }: { alarm: Alarm }) {
  return (
    <tr>
      <td class="exam-date">{formatDate(alarm.raised)}</td>
      <td>
        <PriorityMark priority={alarm.priority} />
      </td>
      <td class="two-lines">
        {alarm.device}
        {alarm.session && <a href={href("sessions", alarm.session)}>Session {alarm.session}</a>}
      </td>
      <td title={sentence(alarm.message)}>{titleOf(alarm)}</td>
      <td class="short">{worstOf(alarm)}</td>
      <td>{alarm.cleared !== null && formatDuration(Math.round(alarm.cleared - alarm.raised))}</td>
      <td class="two-lines">
        {words((alarm.state === "ended" && alarm.ending) || alarm.state)}
        {alarm.acknowledged_by && <small>Acknowledged by “{alarm.acknowledged_by}”</small>}
      </td>
    </tr>
  );
}

function History() {
  const { cursor, pager } = usePages<number>(null);
  const { data, error } = useQuery("alarm.history", { limit: PAGE_SIZE, cursor }, [
    "alarm",
    "session_deleted",
  ]);
  return (
    <Card title="History" actions={pager(data?.next)}>
      <Notice level="bad">{error}</Notice>
      {data?.alarms.length === 0 && <p class="muted">No alarm has been stored.</p>}
      {!!data?.alarms.length && (
        <Table label="Alarm history" columns={COLUMNS}>
          {data.alarms.map((alarm) => (
            <HistoryRow key={alarm.id} alarm={alarm} />
          ))}
        </Table>
      )}
    </Card>
  );
}

export function Alarms({ parts }: ScreenProps) {
  const names = measuringDevices.value.map(({ name }) => name);
  const device = parts[0] ?? names[0];
  const choices = names.map((name) => [name, name] as const);
  return (
    <Page title="Alarms" subtitle={alarms.value.length ? "" : "None now"}>
      {alarms.value.length > BAR_ROWS && (
        <div class="alarm-list">
          {alarms.value.slice(BAR_ROWS).map((alarm) => (
            <AlarmRow key={alarm.id} alarm={alarm} />
          ))}
        </div>
      )}
      {device && (
        <Card
          title="Limits"
          actions={
            <Select label="Device" value={device} choices={choices} onValue={(name) => go("alarms", name)} />
          }
        >
          <Limits key={device} device={device} />
        </Card>
      )}
      <History />
    </Page>
  );
}
