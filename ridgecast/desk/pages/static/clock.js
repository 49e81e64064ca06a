// The config's clock, whatever the browser's zone is. Times are minutes since 1970.

const DAY = 1440;
const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

const every = (minutes) => (date) => (date / 60_000) % minutes === 0;
const monday = (weeks) => (date) => (date / 60_000 / DAY - 4) % (7 * weeks) === 0;
const month = (count) => (date) =>
  every(DAY)(date) && date.getUTCDate() === 1 && (12 * date.getUTCFullYear() + date.getUTCMonth()) % count === 0;
const timeOf = (date) => date.toISOString().slice(11, 16);
const weekday = (date) => `${DAYS[date.getUTCDay()]} ${date.getUTCDate()}`;
const monthOf = (date) => `${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
const dateOf = (date) => `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
const timeOrDay = (date) => (every(DAY)(date) ? weekday(date) : timeOf(date));

// For each kind of tick: about how far apart they are, which wall times get one, and its label.
const TICKS = [
  ...[15, 60, 180, 360, 720, DAY, 2 * DAY, 3 * DAY].map((step) => [step, every(step), timeOrDay]),
  ...[1, 2].map((weeks) => [7 * weeks * DAY, monday(weeks), dateOf]),
  ...[1, 2, 3, 6, 12, 24, 60].map((count) => [30 * count * DAY, month(count), monthOf]),
];

export class Clock {
  // `offsets` are pairs of a time and the offset from UTC that holds from then on.
  constructor(offsets) {
    this.offsets = offsets;
  }

  offset(time) {
    return (this.offsets.findLast(([from]) => from <= time) ?? this.offsets[0])[1];
  }

  // A date whose UTC fields are what the clock shows.
  wall(time) {
    return new Date((time + this.offset(time)) * 60_000);
  }

  zone(time) {
    const offset = this.offset(time);
    return (offset < 0 ? "-" : "+") + timeOf(new Date(Math.abs(offset) * 60_000));
  }

  iso(time) {
    return this.wall(time).toISOString().slice(0, 16) + this.zone(time);
  }

  // With its offset in the hour that a clock change repeats.
  name(time) {
    const [date, own] = [this.wall(time), this.offset(time)];
    const isRepeated = this.offsets.some(([, other]) => other !== own && this.offset(time + own - other) === other);
    return `${weekday(date)} ${monthOf(date)}, ${timeOf(date)}${isRepeated ? ` (UTC${this.zone(time)})` : ""}`;
  }

  ticks(start, end, most) {
    const [step, isTick, label] = TICKS.find(([step]) => (end - start) / step <= most) ?? TICKS.at(-1);
    const [times, stride] = [[], 15];
    for (let time = Math.ceil(start / stride) * stride; time < end; time += stride) {
      const date = this.wall(time);
      if (isTick(date)) times.push(time);
      if (step >= DAY && every(DAY)(date)) time += DAY - 180; // on to shortly before next midnight
    }
    return { tickvals: times, ticktext: times.map((time) => label(this.wall(time))) };
  }
}
