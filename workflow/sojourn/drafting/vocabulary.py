"""What columns and their values tend to be called, in the main languages of industry and by SAP and Maximo.

A hint is a list of words without accents. A word matches the start of a word of the text. One of up to three letters,
or one that ends with a point, matches only a whole word. One that begins with a star, or is in a script that has no
spaces, matches anywhere. An underscore stands for a space.
"""

import re

from sojourn.sources.date_numbers import words_of
from sojourn.sources.headers import without_accents


class Hint:
    def __init__(self, words: str) -> None:
        self._pattern = re.compile("|".join(map(self._pattern_of, without_accents(words).split())))

    @staticmethod
    def _pattern_of(word: str) -> str:
        bare = word.strip("*.").replace("_", " ?")
        if word.startswith("*") or word[0] >= "\u2e80":
            return bare
        return rf"\b{bare}" + (r"\b" if len(word) <= 3 or word.endswith(".") else "")

    def __call__(self, text: str) -> bool:
        return bool(self._pattern.search(without_accents(words_of(text[:200]))))


# Columns that name a unit, and those that name something else.
MACHINES = Hint(
    "engine. engines. aircraft vehicle truck van bus car locomotive loco. train. pump compressor turbine elevator "
    "lift. escalator crane excavator press. mixer robot generator boiler conveyor forklift tractor vessel ship. "
    "fahrzeug *pumpe vehicul camion bomba veiculo veicolo voertuig pojazd 車両 车辆 차량"
)
UNIT = Hint(
    "unit. asset equi eqpt equnr eq machin maschin maquina macchin anlage gerat aggregat tag serial device apparat "
    "impianto activo ativo actif installatie maszyn urzadzen maskin utrustning zarizeni stroj kone. makine ekipman "
    "fleet_n fleet_id tail regist mesin plate. vin оборудован машин агрегат 设备 設備 機器 機械 号機 机器 설비 기계 "
    "장비 호기"
)
PLACE = Hint(
    "location funct func_loc floc tplnr technischer_platz poste_technique ubicacion local_de line. site. item."
)
#: Places whose machines may each be numbered from 1. A location or an area may be a part of one machine.
SITE = Hint(
    "site siteid plant. factory facility station farm park. mill. mine. building line. vessel ship. "
    "werk. swerk iwerk standort linie halle usine ligne planta fabrica linea linha stabilimento vestiging zaklad "
    "завод цех 工厂 工場 车间 공장"
)
#: Names that hold wherever the unit goes.
PORTABLE = Hint(
    "serial vin plate. tail regist fleet vehic truck van bus car loco train. aircraft forklift tractor fahrzeug "
    "camion veiculo veicolo voertuig pojazd 車両 车辆 차량"
)
IDENTIFIER = Hint("*id$ id no nr num nbr *number *nummer numero tag ref 番号 编号 번호 номер")
OF_A_UNIT = Hint(
    "*type typ tipo class categor group model make. manufact *status size material year age *cost *price *hours "
    "count. impacted depth exists criticality of_measure measure qty quantity 类型 種別 유형"
)
ORDER = Hint(
    "*order wo wonum aufnr qmnum auftrag meldung notific ticket *incident event job request ordre orden ordem ordine "
    "ot os avis aviso invoice alarm objectid globalid 工单 заказ"
)
NOT_A_UNIT = Hint(
    "priorit prio shift crew team. *center *centre craft trade department dept vendor supplier result state. street "
    "address civic road zone borough city currency batch lot. schicht kostenstelle arbpl"
)
PEOPLE = Hint(
    "by *by$ technician tech. mechanic operator supervisor lead. user engineer. person employee assign responsib "
    "owner requester requestor reporter planner driver inspector author ernam aenam qmnam techniker monteur "
    "mitarbeiter *bearbeiter melder ersteller technicien intervenant operateur tecnico operador operario responsable "
    "responsavel исполнител 担当 作業者 维修人 人员 담당 작업자"
)
FIRST_NAMES = Hint(
    "john. james. robert. michael. mike. david. dave. william. richard. thomas. tom chris. daniel. paul. peter. "
    "steve. andrew. brian. kevin. bob bill. jim joe sam ben mary. sarah. anna. anne. ann lisa. maria. laura. emma. "
    "alice. jane. susan. karen. hans. klaus. jurgen. stefan. andreas. markus. jan jean. pierre. marie. jose. juan. "
    "carlos. luis. antonio. pedro. joao. marco. luca. ahmed. ali mohammed. muhammad. raj priya. wei ivan. piotr. "
    "lars. erik."
)


def of_units(header: str) -> bool:
    """Whether a column is named for units in general, or for a kind of machine."""
    return UNIT(header) or MACHINES(header)


# Columns of times.
FAILED = Hint(
    "*fail malfunct breakdown break. broke fault incident occur out_of down. stop trip. ausvn *ausfall *storung panne "
    "defaill falla fallo averia falha avaria guasto storing awari отказ 故障 発生 发生 고장 발생"
)
STARTED = Hint(
    "*start begin *beginn actual act report notif raised open event time_on from qmdat gstri meld debut inicio inizio "
    "abertura apertura начал 開始 开始 시작"
)
BEGAN = Hint("*start begin *beginn from time_on debut inicio inizio начал 開始 开始 시작")
CREATED = Hint(
    "creat enter logged erdat erfass angelegt date. datum fecha data. time. datetime дата 日付 日期 날짜 일자"
)
ENDED = Hint(
    "*end$ end *ende *finish complet clos return restor resolv fixed repaired back time_off until to up ausbs auztb "
    "getri gltri gltrp abschluss bis fin fim fine termino cierre cloture оконч 終了 结束 完了 完成 復旧 종료 완료"
)
RAN_AGAIN = Hint(
    "back return restor restart resum time_off up ausbs malfunct ausfall storung down outage stop remise 復旧 恢复 복구"
)
PLANNED = Hint(
    "plan. planned plann *plankosten geplant sched targ due. estim est estlab estmat estserv esttool estdur budget "
    "forecast expected next required gstrp gltrp gkstp soll prevu previst programad planific planead план 计划 予定 "
    "計画 계획 예정"
)
EDITED = Hint("modif updat *change export print extract *status sync aedat geandert")
COMMISSIONED = Hint(
    "commission install manufact built purchas acqui in_service cod inbdt inbetrieb baujahr einbau mise_en_service "
    "puesta instala ввод 設置 安装 投运 설치"
)
RETIRED = Hint("retire decommission scrap dispos remov withdraw sold out_of_service stillleg ausserbetrieb baja")
MEASURES = {
    "kilohours": Hint("kilohour thousand_hour"),
    "hours": Hint("*hour *hrs hr h$ *stunde std heure hora ore uur час ч 時間 小时 시간"),
    "minutes": Hint("min mins. minut мин 分 분"),
    "seconds": Hint("sec secs. second sekund 秒"),
    "days": Hint("day days. tage jours dias giorni dagen дней 天 日数"),
    "weeks": Hint("weeks. wochen semaines semanas"),
    "months": Hint("months. monate meses"),
    "years": Hint("years. yrs jahre anos anni"),
    "km": Hint("km kms kilomet"),
    "miles": Hint("mile"),
    "cycles": Hint("cycle zykl ciclo cicli"),
    "demands": Hint("demand"),
}
LIFE = Hint(
    "*time t tstop life ttf tbf age duration surviv *zeit *dauer meter odometer distance revolution cum temps tiempo "
    "tempo vida vie наработ 寿命 수명"
)
METER = Hint(
    "odo odom meter. metre. hourmeter hobbs smu smr reading counter tacho *stand$ zahler compteur horomet odomet "
    "contatore пробег 走行距離 里程 주행거리"
)
GAP = Hint("gap interval between tbf since interarrival")
ENTRY = Hint("entry entered trunc start tstart begin left. initial eintritt")
_LAST_GOOD = "last_good last_ok last_pass last_inspect previous_inspect prev_inspect last_seen"
LAST_GOOD = Hint(_LAST_GOOD)
LOWER_BOUND = Hint(f"lower left. {_LAST_GOOD}")
UPPER_BOUND = Hint("upper right. found first_bad detected")
CALENDAR_DAY = Hint("day dd tag jour dia giorno dag день 日 일")

# Columns of amounts.
COST = Hint(
    "*cost price amount spend spent expense *kosten betrag gksti tot_sum cout montant custo coste importe gasto koszt "
    "usd eur gbp стоимост затрат 费用 費用 金額 金额 成本 비용 금액"
)
NOT_A_COST = Hint("*center *centre *stelle centro code unit. rate. per account element type id no qty *hours *hrs")
ACTUAL = Hint(
    "actual act actstart actfinish actlab actmat actserv acttool acttotal ist istkost gksti reel real. effettiv факт "
    "实际 実績 실적"
)
TOTAL = Hint("*total tot sum summe gesamt итого 合計 合计 总 합계")
OF_A_COST = Hint(
    "labour labor *labcost material *matcost parts. spares service *servcost *toolcost contract external internal "
    "lohn mano_de main_d"
)
DOWNTIME = Hint(
    "down_time down. outage duration repair_time repair_hours time_to_repair ttr stoppage lost_time delay auszt "
    "ausfallzeit *dauer stillstand duree arret duracion parada paro duracao durata fermo stilstand przestoj простой "
    "停止 停机 비가동 정지"
)
LABOUR = Hint("labour labor work man. wrench arbeit")
COUNT = Hint(
    "count. counts. freq ^n$ outages failures faults breakdowns events incidents breaks stops trips defects number_of "
    "no_of anzahl ausfalle storungen pannes nombre fallas averias falhas guasti количеств 件数 次数 回数 건수"
)
QUANTITY = Hint("qty quantity weight. menge")

# Columns that sort events, the most useful first.
PART = Hint(
    "part. comp. component *system subsys assembly module oteil *bauteil baugruppe komponent composant organe piece "
    "pieza peca onderdeel узел 部品 部位 部件 부품"
)
#: A column of these, or one so named, holds groups of parts, which no one job renews.
SYSTEM = Hint("*system subsys assembly baugruppe electrical mechanical hydraulics. pneumatics. controls. structur")
POSITION = Hint("position pos. side. seite cote. lado posicion")
ACTION = Hint("action activity remedy task work_done massnahme tatigkeit accion acao")
CAUSE = Hint(
    "mode cause *reason fm *fail fault problem defect damage nature symptom fecod urcod *ursache schaden fehler "
    "*grund causa modo motivo oorzaak причин 原因 원인"
)
KIND = Hint(
    "*type typ kind class cat categor code art *sart$ auart qmart ilart tipo soort вид тип 类型 種別 区分 유형 구분"
)
STATUS = Hint("*status state. sttxt statut etat estado situacao stato статус 状态 状態 상태")
GROUP = Hint(
    "group model make. manufact material *type site plant environment batch supplier design vendor treat hersteller"
)
# A register's columns: what sorts units into kinds, what measures them, and what may have been set since they failed.
CLASS = Hint(
    "group model make. manufact material *type typ class. site plant. environment batch supplier design vendor zone "
    "region soil duty service. medium fluid hersteller fabrikat werkstoff standort marque modele materiau marca modelo "
    "fabricante tipo 型式 型号 材質 材质 メーカー 厂家 제조사"
)
RATING = Hint(
    "size diam dn bore capacit power rating rated kw hp kva mw voltage pressure. speed rpm flow depth height weight "
    "tonnage load. temperature leistung durchmesser nennweite puissance potencia 容量 口径 功率"
)
AGE = Hint("age *year yom baujahr alter. annee ano edad idade 年")
LENGTH = Hint("*length len lange laenge longueur longitud comprimento lunghezza lengte длина 延長 长度 연장")
OF_TODAY = Hint(
    "condition score *status health risk critical priorit grade rank last latest current *fail break fault repair "
    "replac renew lined lining clean inspect overhaul remaining rul mtbf *cost hours odometer mileage zustand"
)
TEXT = Hint(
    "desc *text comment remark note summary detail narrative problem symptom qmtxt *beschreibung bemerkung libelle "
    "observa omschrijving opis описан 描述 内容 現象 내용"
)
NAMES = Hint("name street address location station label strasse")

# Values.
PLANNED_WORK = Hint(
    "pm ppm pdm prevent *praventiv vorbeug planned scheduled routine periodic predictiv preditiv inspe ispezion "
    "calibra statutory geplant *wartung programad planifi systematique планов ппр 予防 预防 定期 点検 保养 예방 정기 "
    "점검"
)
PERHAPS_PLANNED = Hint("maintenance. service. servicing cleaning lubrica greasing overhaul capital rehab reinigung")
UNPLANNED = Hint(
    "unplan unsched un non not no nicht ungeplant correct corretiv corrett breakdown emergenc reactive cm em repair "
    "fail внеплан 非 事後"
)
CANCELLED = Hint("cancel can void rejected duplicate deleted dlfl dlt lovm storn annul anulad отмен 取消 中止 취소")
CLOSED = Hint(
    "clos comp. complet done finished teco clsd noco tabg abgs abgeschl erledigt termin cerrad conclu fechad chius "
    "закрыт 完了 完成 关闭 완료"
)
OPEN = Hint(
    "open. crtd rel osno nopr wappr appr wsch wmatl inprg in_progress pending waiting released created new on_hold "
    "offen frei. erof ouvert en_cours abiert abert apert открыт"
)
NO_FAULT = Hint("ok info. information normal. no_fault no_error")
CATCH_ALL = Hint("other others. unknown misc general. various sonstig andere autre otro outro altro 其他 その他 기타")
PARTS = Hint(
    "bearing seal belt valve gearbox motor. inverter combiner tracker sensor hose filter brake tyre tire. electrical "
    "mechanical hydraulic pneumatic transformer impeller coupling shaft switch cable battery door leak lager dichtung"
)
SIDES = Hint("left. right. front. rear. lh rh lhs rhs inboard outboard nde drive_end upper. lower. links. rechts.")
RENEWS = Hint(
    "replac renew chang exchang swap *tausch ersetz erneuer remplac cambi sustitu substitu замен 交換 更换 교체"
)
RUNNING = (
    r"(right[- _]?)?censored|cens|c|s|suspen(ded|sion)|surviv(ed|or|ing)|running|working|in[ _]service|alive|ok|active"
    r"|operating|(not?|un|non)[- _]?fail(ed|ure)|zensiert|censuré|censurado"
)
CENSORED, CENSORING = Hint("censored suspended running alive survived"), Hint("cens susp zens")
EVENT = Hint("fail event observed dead death delta broke ausfall")
YES, NO = r"1([.,]0+)?|true|yes|y|x|ja|oui|s[ií]", r"0([.,]0+)?|false|no|n|nein|non"
