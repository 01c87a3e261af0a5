import { anyOf } from "./rule.ts";

/** The commonest refusals in languages other than English, spelled as `Rule.words` expects: without accents. */
export const TRANSLATED = {
  mailboxfull: anyOf(
    /(?:postfach|mailbox) (?:\S+ ){0,3}voll?\b|speicher\w* (?:\S+ ){0,3}(?:uberschritten|erschopft)|boite (?:\S+ ){0,6}(?:pleine|saturee)/,
    /buzon (?:\S+ ){0,4}lleno|casella (?:\S+ ){0,4}piena|caixa (?:\S+ ){0,4}cheia|skrzynka (?:\S+ ){0,3}(?:prze)?pe[lł]n/,
    /ящик (?:\S+ ){0,2}переполнен|メールボックスが(?:いっぱい|一杯)|容量.{0,8}(?:超|オーバー)|邮箱已满|信箱已滿|空间不足|용량.{0,8}초과/,
  ),
  virusdetected: /ウ[イィ]ルス|вирус|病毒/,
  mesgtoobig: anyOf(
    /zu gro(?:ss|ß)|trop (?:gros|volumineux)|demasiado grande|troppo grande|muito grande|te groot/,
    /слишком (?:большо|велик)|サイズ.{0,12}超|邮件.{0,4}[太过]大/,
  ),
  toomanyconn: /trop de (?:connexions|destinataires)|zu viele (?:verbindungen|empfanger)/,
  rejected: /(?:emetteur|expediteur) (?:invalide|refuse|inconnu)|absender\w* (?:\S+ )?(?:ungultig|abgelehnt)/,
  blocked: /ip (?:source )?bloquee/,
  spamdetected: /спам|迷惑メール|垃圾邮件/,
  suspend: anyOf(
    /(?:konto|postfach) (?:\S+ ){0,2}(?:gesperrt|deaktiviert)|(?:compte|boite) (?:\S+ ){0,3}(?:desactive|suspendu|bloque|inacti)/,
    /(?:cuenta|conta) (?:\S+ ){0,2}(?:desac?tivada|suspendida|suspensa|inac?tiva)|(?:cuenta|casilla|conta) (?:\S+ )?expirad|заблокирован|(?:利用|サービス)(?:を|が)?停止/,
  ),
  hostunknown: anyOf(
    /domaine (?:inconnu|introuvable)|dominio (?:no existe|inexistente)|домен не (?:наиден|существует)/,
    /ホスト(?:名)?が見つかりません|域名不存在/,
  ),
  userunknown: anyOf(
    /(?:benutzer|empfanger|adresse|postfach) (?:\S+ ){0,3}(?:unbekannt|existiert nicht|nicht (?:gefunden|vorhanden))|unbekannte\w? (?:benutzer|empfanger)|nicht im \S*verzeichnis/,
    /(?:utilisateur|destinataire|adresse) (?:inconnu|invalide|introuvable|inexistant)|(?:utilisateur|destinataire|adresse) (?:\S+ ){0,4}n'existe pas/,
    /(?:usuario|destinatario|cuenta(?: de correo)?) (?:desconocido|desconhecido|inexistente|no existe|nao (?:existe|encontrado))/,
    /(?:utente|destinatario) (?:sconosciuto|inesistente)|onbekende (?:gebruiker|ontvanger)|(?:gebruiker|adres) (?:\S+ )?bestaat niet/,
    /(?:skrzynka|konto|u[zż]ytkownik) (?:\S+ ){0,2}nie istnieje|(?:пользователь|адресат|ящик) (?:\S+ )?не (?:наиден|существует)/,
    /(?:ユーザー?|宛先|あて先|アドレス).{0,40}(?:存在しません|見つかりません|不明)|ディレクトリ.{0,12}(?:ありません|見つかりません)/,
    /(?:用户|收件人|邮箱|地址)不存在|존재하지 않는 (?:사용자|계정|메일)/,
  ),
  filtered: /受信拒否|拒收/,
};
