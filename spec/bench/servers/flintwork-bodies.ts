import { readFileSync } from 'node:fs';
import { Type } from 'class-transformer';
import { ArrayMaxSize, IsDate, IsInt, IsOptional, IsString } from 'class-validator';
import { Body, Controller, Get, Post } from 'flintwork';
import { start } from './flintwork-start';

class StrictRow {
  @IsString() a!: string;
  @IsString() b!: string;
  @IsString() c!: string;
  @IsString() d!: string;
  @IsString() e!: string;
  @IsString() f!: string;
  @IsString() g!: string;
  @IsString() h!: string;
  @IsString() i!: string;
  @IsString() j!: string;
}

class OptionalRow {
  @IsOptional() @IsString() a?: string;
  @IsOptional() @IsString() b?: string;
  @IsOptional() @IsString() c?: string;
  @IsOptional() @IsString() d?: string;
  @IsOptional() @IsString() e?: string;
  @IsOptional() @IsString() f?: string;
  @IsOptional() @IsString() g?: string;
  @IsOptional() @IsString() h?: string;
  @IsOptional() @IsString() i?: string;
  @IsOptional() @IsString() j?: string;
}

class Undecorated {}

class Table {
  @IsOptional() @ArrayMaxSize(10) @Type(() => StrictRow) few?: StrictRow[];
  @IsOptional() @Type(() => StrictRow) strict?: StrictRow[];
  @IsOptional() @Type(() => OptionalRow) loose?: OptionalRow[];
  @IsOptional() @Type(() => OptionalRow) keyed?: Map<string, OptionalRow>;
  @IsOptional() @Type(() => Undecorated) plain?: Undecorated[];
  @IsOptional() @IsDate({ each: true }) dates?: Date[];
  @IsOptional() @IsInt({ each: true }) numbers?: number[];
  @IsOptional() @IsString() text?: string;
}

// The main thread's CPU time between two turns of the loop, which other processes do not lengthen.
const threadMs = () => Number(readFileSync('/proc/self/schedstat', 'utf8').split(' ')[0]) / 1e6;
let lastTurn: number | undefined;
let longestTurn = 0;
function endTurn() {
  const now = threadMs();
  longestTurn = Math.max(longestTurn, now - (lastTurn ?? now));
  lastTurn = now;
}

@Controller()
class Bodies {
  @Post('/watch') watch() {
    // This immediate runs in each turn, before any that a request adds.
    const again = () => {
      endTurn();
      setImmediate(again);
    };
    again();
  }
  @Get('/held') held() {
    endTurn();
    return { ms: longestTurn };
  }
  @Post('/table') table(@Body() _table: Table) {}
  @Post('/rows') rows(@Body({ type: [OptionalRow] }) _rows: OptionalRow[]) {}
}

void start({ routes: [Bodies] });
